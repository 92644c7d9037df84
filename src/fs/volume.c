/* Recognising and describing one volume. */
#include "base/common.h"
#include "fs/outside.h"
#include "platter/fs/files.h"
#include "platter/survey/survey.h"

static void set_fs(platter_volume *volume, platter_fs fs)
{
    volume->fs = fs;
    snprintf(volume->type, sizeof volume->type, "%s", platter_fs_name(fs));
}

static bool decode_fat(const uint8_t *sector, platter_volume *volume, platter_error *fault)
{
    const platter_fat_boot *boot = &volume->fat;
    const bool claimed = platter_fat_claims(sector) || volume->type[0] != '\0';
    /* Tools that erase a FAT volume zero its jump and leave the rest. */
    if ((!claimed && sector[0] != 0xEB && sector[0] != 0xE9) ||
        !platter_fat_decode(sector, &volume->fat, fault)) {
        if (claimed)
            set_fs(volume, PLATTER_FS_NONE);
        return !claimed;
    }
    set_fs(volume, boot->layout.fs);
    volume->sector_bytes = boot->layout.sector_bytes;
    volume->size_bytes = (uint64_t)boot->layout.total_sectors * volume->sector_bytes;
    volume->geometry = boot->geometry;
    volume->hidden_sectors = boot->hidden_sectors;
    if (boot->has_serial)
        snprintf(volume->uuid, sizeof volume->uuid, "%04X-%04X", boot->serial >> 16,
                 boot->serial & 0xFFFF);
    return true;
}

static bool decode_exfat(const uint8_t *sector, platter_volume *volume, platter_error *fault)
{
    const platter_exfat_boot *boot = &volume->exfat;
    set_fs(volume, PLATTER_FS_EXFAT);
    if (!platter_exfat_decode(sector, &volume->exfat, fault))
        return false;
    volume->sector_bytes = boot->sector_bytes;
    volume->size_bytes = boot->total_sectors * boot->sector_bytes;
    volume->hidden_sectors = boot->hidden_sectors;
    snprintf(volume->uuid, sizeof volume->uuid, "%04X-%04X", boot->serial >> 16,
             boot->serial & 0xFFFF);
    return true;
}

static bool decode_ntfs(const uint8_t *sector, platter_volume *volume, platter_error *fault)
{
    platter_ntfs_boot boot;
    set_fs(volume, PLATTER_FS_NTFS);
    if (!platter_ntfs_decode(sector, &boot, fault))
        return false;
    volume->sector_bytes = boot.sector_bytes;
    volume->size_bytes = (boot.total_sectors + 1) * boot.sector_bytes;
    volume->geometry = boot.geometry;
    volume->hidden_sectors = boot.hidden_sectors;
    return true;
}

static bool read_root(const platter_region *region, const platter_settings *settings,
                      platter_volume *volume, platter_error *fault)
{
    platter_files *files =
        platter_files_open(region, settings->codepage, &settings->stamp, NULL, fault);
    const bool ok = files != NULL && platter_files_label(files, volume->label, fault);
    if (ok)
        volume->usage_known =
            platter_files_usage(files, &volume->used_bytes, &volume->capacity_bytes);
    platter_files_close(files);
    return ok;
}

static bool ask_libblkid(const platter_region *region, platter_volume *volume, platter_error *error)
{
    platter_signatures found = {0};
    const bool ok = platter_probe_region(region, &found, error);
    const platter_signature *first = platter_probe_first(&found, false);
    /* A slice with a table of its own is not blank either. An MBR there is a leftover EBR. */
    for (size_t i = 0; first == NULL && region->offset_bytes != 0 && i < found.count; i++)
        if (strcmp(found.items[i].type, "dos") != 0)
            first = &found.items[i];
    if (first != NULL) {
        memcpy(volume->type, first->type, sizeof first->type);
        memcpy(volume->label, first->label, sizeof first->label);
        memcpy(volume->uuid, first->uuid, sizeof first->uuid);
    }
    free(found.items);
    return ok;
}

bool platter_volume_probe(const platter_region *region, const platter_settings *settings,
                          bool thorough, platter_volume *volume, platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    *volume = (platter_volume){0};
    if (region->size_bytes < sizeof sector)
        return true;
    if (!platter_region_read(region, 0, sector, sizeof sector, error) ||
        !ask_libblkid(region, volume, error))
        return false;
    const bool unknown = volume->type[0] == '\0';
    platter_error fault;
    uint64_t free_bytes;
    bool sound = true;
    if (platter_exfat_claims(sector) && (unknown || strcmp(volume->type, "exfat") == 0))
        sound = decode_exfat(sector, volume, &fault);
    else if (platter_ntfs_claims(sector) && (unknown || strcmp(volume->type, "ntfs") == 0))
        sound = decode_ntfs(sector, volume, &fault);
    else if (unknown || strcmp(volume->type, "vfat") == 0)
        sound = decode_fat(sector, volume, &fault);
    else if (strncmp(volume->type, "ext", 3) == 0 &&
             platter_ext_measure(region, &volume->size_bytes, &free_bytes)) {
        volume->fs = strcmp(volume->type, "ext4") == 0 ? PLATTER_FS_EXT4 : PLATTER_FS_NONE;
        volume->usage_known = volume->size_bytes != 0;
        volume->capacity_bytes = volume->size_bytes;
        volume->used_bytes = volume->size_bytes - free_bytes;
    }
    if (!sound || (thorough && platter_volume_has_files(volume) &&
                   !read_root(region, settings, volume, &fault)))
        snprintf(volume->fault, sizeof volume->fault, "%.199s", fault.message);
    return true;
}

const char *platter_volume_title(const platter_volume *volume)
{
    return strcmp(volume->type, platter_fs_name(volume->fs)) == 0 ? platter_fs_title(volume->fs)
                                                                  : volume->type;
}

bool platter_volume_has_files(const platter_volume *volume)
{
    return volume->sector_bytes != 0 && volume->fs != PLATTER_FS_NTFS;
}

platter_phrase platter_volume_name(const platter_volume *volume)
{
    platter_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, volume->label[0] != '\0' ? "%s \"%s\"" : "%s%s",
             platter_volume_title(volume), volume->label);
    return phrase;
}

platter_phrase platter_volume_summary(const platter_volume *volume)
{
    platter_phrase phrase;
    const char *title = platter_volume_title(volume);
    const platter_fat_layout *fat = &volume->fat.layout;
    const platter_word cluster = platter_size_format(
        (uint64_t)volume->sector_bytes *
        (volume->fs == PLATTER_FS_EXFAT ? volume->exfat.cluster_sectors : fat->cluster_sectors));
    if (volume->fault[0] != '\0')
        snprintf(phrase.text, sizeof phrase.text, "%s: %s", title, volume->fault);
    else if (volume->fs == PLATTER_FS_EXFAT)
        snprintf(phrase.text, sizeof phrase.text, _("%s: %u clusters of %s"), title,
                 volume->exfat.cluster_count, cluster.text);
    else if (volume->fs == PLATTER_FS_FAT32)
        snprintf(phrase.text, sizeof phrase.text,
                 P_("%s: %u clusters of %s, %u FAT of %u sectors",
                    "%s: %u clusters of %s, %u FATs of %u sectors", fat->fat_count),
                 title, fat->cluster_count, cluster.text, fat->fat_count, fat->fat_sectors);
    else if (platter_fs_is_fat(volume->fs))
        snprintf(phrase.text, sizeof phrase.text,
                 P_("%s: %u clusters of %s, %u FAT of %u sectors, %u root entries",
                    "%s: %u clusters of %s, %u FATs of %u sectors, %u root entries",
                    fat->fat_count),
                 title, fat->cluster_count, cluster.text, fat->fat_count, fat->fat_sectors,
                 fat->root_entries);
    else
        snprintf(phrase.text, sizeof phrase.text, "%s %s", title, volume->uuid);
    return phrase;
}

platter_phrase platter_disk_title(const platter_disk *disk)
{
    platter_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.450s (%s%s%s)", disk->name, disk->model,
             disk->model[0] != '\0' ? ", " : "", platter_size_format(disk->size_bytes).text);
    return phrase;
}

platter_phrase platter_table_title(const platter_table *table, const char *foreign_table)
{
    platter_phrase phrase;
    if (table->kind != PLATTER_TABLE_NONE)
        snprintf(phrase.text, sizeof phrase.text, "%s %s",
                 table->kind == PLATTER_TABLE_GPT ? "GPT" : "MBR", platter_table_id(table).text);
    else if (!table->is_new && *foreign_table != '\0')
        snprintf(phrase.text, sizeof phrase.text, _("%s table"), foreign_table);
    else
        snprintf(phrase.text, sizeof phrase.text, "%s", _("no table"));
    return phrase;
}
