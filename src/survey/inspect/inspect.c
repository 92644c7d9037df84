/* Which records a disk or a file has, and where. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/outside.h"
#include "fs/record.h"
#include "platter/survey/mend.h"

static void add_entries(record *current, size_t always)
{
    for (size_t slot = 0, at = 446; slot < 4; slot++, at += 16) {
        const platter_word prefix = platter_word_format(_("entry %zu: "), slot + 1);
        if (!all_zero(current->bytes + at, 16))
            platter_record_fields(current, platter_fields_entry, at, prefix.text);
        else if (slot < always)
            platter_record_fields(current, (const field[]){{0, 16, AS_RESERVED, N_("unused")}, {0}},
                                  at, prefix.text);
    }
    platter_record_fields(current, platter_fields_signature, 0, "");
}

static bool inspect_gpt(record *current, const platter_survey *survey, platter_error *error)
{
    const platter_table *table = &survey->table;
    const uint64_t unit = table->sector_bytes, headers[] = {1, table->gpt.found_backup_lba};
    for (size_t i = 0; i < COUNT_OF(headers) && headers[i] != 0; i++) {
        if (!platter_record_begin(current, survey->disk, headers[i] * unit, 92, error,
                                  i == 0 ? _("GPT header") : _("Backup GPT header")))
            return false;
        platter_record_fields(current, platter_fields_gpt, 0, "");
    }
    for (size_t i = 0; i < table->count; i++) {
        const uint32_t number = table->partitions[i].number;
        if (!platter_record_begin(current, survey->disk,
                                  table->gpt.entries_lba * unit +
                                      (uint64_t)(number - 1) * table->gpt.entry_bytes,
                                  128, error, _("GPT entry %u"), number))
            return false;
        platter_record_fields(current, platter_fields_gpt_entry, 0, "");
    }
    return true;
}

static bool inspect_table(record *current, const platter_survey *survey, platter_error *error)
{
    const platter_table *table = &survey->table;
    if (!platter_record_begin(current, survey->disk, 0, PLATTER_SECTOR_MIN, error, "MBR"))
        return false;
    platter_record_fields(current, platter_fields_mbr, 0, "");
    add_entries(current, 4);
    for (size_t i = 0; i < table->old_ebr_count; i++) {
        if (!platter_record_begin(current, survey->disk, table->old_ebrs[i] * table->sector_bytes,
                                  PLATTER_SECTOR_MIN, error, "EBR %zu", i + 1))
            return false;
        add_entries(current, 2);
    }
    return table->kind != PLATTER_TABLE_GPT || inspect_gpt(current, survey, error);
}

/* It goes by the bytes, so that a boot sector too damaged to decode is still shown. */
static void add_fat_fields(record *current, const platter_volume *volume)
{
    const bool fat32 = get16(current->bytes + 22) == 0;
    const uint16_t code =
        volume->fat.is_short
            ? 30
            : (uint16_t)platter_fat_code_offset(fat32 ? PLATTER_FS_FAT32 : PLATTER_FS_FAT16);
    platter_record_fields(current, platter_fields_bpb, 0, "");
    platter_record_fields(
        current, volume->fat.is_short ? platter_fields_short_bpb : platter_fields_long_bpb, 0, "");
    if (fat32)
        platter_record_fields(current, platter_fields_fat32, 0, "");
    if (!volume->fat.is_short)
        platter_record_fields(current, platter_fields_identity, code - 26U, "");
    platter_record_fields(
        current, (const field[]){{code, (uint16_t)(510 - code), AS_CODE, N_("boot code")}, {0}}, 0,
        "");
}

static void add_region(record *current, const platter_place *place, const char *name,
                       uint64_t first_sector, uint64_t sectors)
{
    const uint64_t unit = place->volume->sector_bytes;
    if (sectors != 0)
        platter_inspection_add(current->inspection, PLATTER_ITEM_REGION,
                               place->region.offset_bytes + first_sector * unit, sectors * unit,
                               name, "");
}

static void add_map(record *current, const platter_place *place, const platter_ntfs_boot *ntfs)
{
    const platter_volume *volume = place->volume;
    const platter_fat_layout *fat = &volume->fat.layout;
    const platter_exfat_boot *exfat = &volume->exfat;
    const uint64_t unit = volume->sector_bytes, backup = platter_volume_backup_offset(place) / unit;
    const bool is_exfat = volume->fs == PLATTER_FS_EXFAT;
    char title[200];
    snprintf(title, sizeof title, _("Map of %s"), platter_place_name(place->partition).text);
    platter_inspection_add(current->inspection, PLATTER_ITEM_HEADING, place->region.offset_bytes, 0,
                           title, "");
    add_region(current, place, _("boot sector"), 0, is_exfat ? PLATTER_EXFAT_BOOT_SECTORS : 1);
    add_region(current, place, _("reserved sectors"), 1, MAX(fat->reserved_sectors, 1) - 1);
    add_region(current, place, _("FSInfo sector"), volume->fat.info_sector,
               volume->fat.info_sector != 0);
    if (volume->fs == PLATTER_FS_NTFS) {
        add_region(current, place, _("MFT, first record"),
                   ntfs->mft_cluster * (ntfs->cluster_bytes / unit),
                   divide_up(ntfs->record_bytes, unit));
        add_region(current, place, _("MFT mirror"),
                   ntfs->mirror_cluster * (ntfs->cluster_bytes / unit),
                   4 * divide_up(ntfs->record_bytes, unit));
    }
    add_region(current, place, _("backup boot sector"), backup,
               backup == 0 ? 0
               : is_exfat  ? PLATTER_EXFAT_BOOT_SECTORS
                           : 1);
    for (uint64_t i = 0; i < fat->fat_count + exfat->fat_count; i++) {
        const uint64_t sectors = fat->fat_sectors + exfat->fat_sectors;
        add_region(current, place, platter_word_format("FAT %ju", i + 1).text,
                   fat->reserved_sectors + exfat->fat_sector + i * sectors, sectors);
    }
    add_region(current, place, _("root directory"), fat->data_sector - fat->root_sectors,
               fat->root_sectors);
    const uint64_t data = fat->data_sector + exfat->data_sector,
                   data_sectors = (uint64_t)fat->cluster_count * fat->cluster_sectors +
                                  (uint64_t)exfat->cluster_count * exfat->cluster_sectors;
    add_region(current, place, _("data"), data, data_sectors);
    if (volume->fs != PLATTER_FS_NTFS)
        add_region(current, place, _("unused"), data + data_sectors,
                   volume->size_bytes / unit - data - data_sectors);
}

static bool inspect_volume(record *current, const platter_place *place, platter_error *error)
{
    const platter_volume *volume = place->volume;
    const platter_word name = platter_place_name(place->partition);
    const uint64_t base = place->region.offset_bytes,
                   info = (uint64_t)volume->fat.info_sector * volume->sector_bytes;
    platter_ntfs_boot ntfs = {0};
    if (volume->sector_bytes == 0 && volume->fault[0] == '\0')
        return true;
    if (!platter_record_begin(current, place->region.disk, base, PLATTER_SECTOR_MIN, error,
                              _("%s boot sector of %s"), platter_volume_title(volume), name.text))
        return false;
    if (volume->fs <= PLATTER_FS_FAT32)
        add_fat_fields(current, volume);
    else
        platter_record_fields(
            current, volume->fs == PLATTER_FS_EXFAT ? platter_fields_exfat : platter_fields_ntfs, 0,
            "");
    platter_record_fields(current, platter_fields_signature, 0, "");
    if (volume->sector_bytes == 0)
        return true;
    if (volume->fs == PLATTER_FS_NTFS && !platter_ntfs_decode(current->bytes, &ntfs, error))
        return false;
    if (info != 0 && info < place->region.size_bytes) {
        if (!platter_record_begin(current, place->region.disk, base + info, PLATTER_SECTOR_MIN,
                                  error, _("FSInfo of %s"), name.text))
            return false;
        platter_record_fields(current, platter_fields_info, 0, "");
        platter_record_fields(current, platter_fields_signature, 0, "");
    }
    add_map(current, place, &ntfs);
    return true;
}

static bool start(record *current, const platter_survey *survey, const platter_settings *settings,
                  platter_inspection *inspection, platter_error *error)
{
    *inspection = (platter_inspection){.sector_bytes = survey->disk->sector_bytes};
    current->inspection = inspection;
    return platter_codepage_load(&current->page, settings->codepage, error);
}

bool platter_inspect_disk(const platter_survey *survey, uint32_t partition,
                          const platter_settings *settings, platter_inspection *inspection,
                          platter_error *error)
{
    record current;
    platter_place place;
    bool ok = start(&current, survey, settings, inspection, error);
    if (partition != 0)
        ok = ok && platter_survey_choose(survey, partition, &place, error) &&
             inspect_volume(&current, &place, error);
    else if (survey->table.kind != PLATTER_TABLE_NONE)
        ok = ok && inspect_table(&current, survey, error);
    for (size_t cursor = 0;
         ok && partition == 0 && platter_survey_next_place(survey, &cursor, &place);)
        ok = inspect_volume(&current, &place, error);
    /* A first sector that means nothing to us is still worth a look. */
    if (ok && inspection->items.count == 0)
        ok = partition == 0
                 ? inspect_table(&current, survey, error)
                 : platter_fail(error, _("partition %u has no FAT, exFAT or NTFS boot sector"),
                                partition);
    return ok && (!inspection->incomplete || platter_fail_memory(error));
}

static bool inspect_slots(record *current, platter_files *files, const platter_place *place,
                          const char *path, const platter_entry *entry, platter_error *error)
{
    for (uint32_t i = 0; i < entry->slot_count; i++) {
        uint64_t offset;
        const field *fields =
            i + 1 < entry->slot_count ? platter_fields_long_slot : platter_fields_short_slot;
        if (place->volume->fs == PLATTER_FS_EXFAT)
            fields = i == 0   ? platter_fields_exfat_file
                     : i == 1 ? platter_fields_exfat_stream
                              : platter_fields_exfat_name;
        if (!platter_files_slot_offset(files, path, entry->slot + i, &offset, error) ||
            !platter_record_begin(current, place->region.disk, offset, 32, error,
                                  _("Directory entry %u of %u"), i + 1, entry->slot_count))
            return false;
        platter_record_fields(current, fields, 0, "");
    }
    return true;
}

static void add_runs(record *current, const platter_files *files, const platter_table *table,
                     const platter_entry *entry, const platter_runs *runs)
{
    char title[sizeof entry->name + 200];
    snprintf(title, sizeof title,
             entry->slot_count > 1 && entry->alias[0] != '\0' ? _("Clusters of %s (%s)")
                                                              : _("Clusters of %s"),
             entry->name, entry->alias);
    platter_inspection_add(current->inspection, PLATTER_ITEM_HEADING, 0, 0, title, "");
    for (size_t i = 0; i < runs->count; i++) {
        const platter_run run = runs->items[i];
        const platter_region region = platter_files_run_region(files, run);
        const platter_word name =
            run.count == 1
                ? platter_word_format(_("cluster %u"), run.first)
                : platter_word_format(_("clusters %u-%u"), run.first, run.first + run.count - 1);
        snprintf(title, sizeof title, _("CHS %s to %s"),
                 platter_chs_format(platter_chs_from_lba(table->geometry,
                                                         region.offset_bytes / table->sector_bytes))
                     .text,
                 platter_chs_format(platter_chs_from_lba(table->geometry, (region.offset_bytes +
                                                                           region.size_bytes - 1) /
                                                                              table->sector_bytes))
                     .text);
        platter_inspection_add(current->inspection, PLATTER_ITEM_REGION, region.offset_bytes,
                               region.size_bytes, name.text, title);
    }
}

bool platter_inspect_file(const platter_survey *survey, const platter_place *place,
                          const char *path, const platter_settings *settings,
                          platter_inspection *inspection, platter_error *error)
{
    record current;
    platter_entry entry;
    platter_runs runs = {0};
    platter_files *files = start(&current, survey, settings, inspection, error)
                               ? platter_place_open(survey, place, settings, NULL, error)
                               : NULL;
    bool ok = files != NULL && platter_files_find(files, path, &entry, error) &&
              inspect_slots(&current, files, place, path, &entry, error);
    if (ok) {
        /* A broken chain is shown as far as it goes, with the reason in place of the rest. */
        platter_error broken;
        const bool whole = platter_files_runs(files, &entry, &runs, &broken);
        add_runs(&current, files, &survey->table, &entry, &runs);
        if (!whole)
            platter_inspection_add(inspection, PLATTER_ITEM_HEADING, 0, 0, broken.message, "");
    }
    free(runs.items);
    platter_files_close(files);
    return ok && (!inspection->incomplete || platter_fail_memory(error));
}
