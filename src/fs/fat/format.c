/* Making an empty volume. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/dostime.h"
#include "fs/fat/ondisk.h"

bool platter_fat_encode_label(const char *label, const platter_codepage *page,
                              uint8_t field[PLATTER_FAT_NAME_BYTES], platter_error *error)
{
    put_padded(field, PLATTER_FAT_NAME_BYTES, *label != '\0' ? "" : FAT_NO_LABEL);
    if (!platter_text_check(label, error))
        return false;
    if (*label == ' ')
        return platter_fail(error, _("a FAT label cannot start with a space"));
    size_t length = 0;
    for (const char *at = label; *at != '\0';) {
        const char *start = at;
        const uint32_t character = platter_text_next(&at);
        const int byte = platter_codepage_encode(page, character);
        if (platter_text_is_control(character) ||
            (character < 0x80 && strchr("*?.,;:/\\|+=<>[]\"", byte) != NULL))
            return platter_fail(error, _("the label '%s' has '%.*s' in it, which FAT forbids"),
                                label, (int)(at - start), start);
        if (byte < 0)
            return platter_fail(
                error,
                _("the label '%s' has '%.*s' in it, which code page %u lacks; choose another with --codepage"),
                label, (int)(at - start), start, page->number);
        if (length + (byte > 0xFF) >= PLATTER_FAT_NAME_BYTES)
            return platter_fail(error, _("the label '%s' is too long: %s allows %d characters"),
                                label, "FAT", PLATTER_FAT_NAME_BYTES);
        if (byte > 0xFF)
            field[length++] = (uint8_t)(byte >> 8);
        field[length++] = (uint8_t)byte;
    }
    return true;
}

void platter_fat_drop_label(platter_fat_boot *boot)
{
    memcpy(boot->label, FAT_NO_LABEL, sizeof boot->label);
}

void platter_fat_encode_label_slot(uint8_t *slot, const uint8_t *label, const platter_stamp *stamp)
{
    memset(slot, 0, FAT_SLOT_BYTES);
    memcpy(slot, label, PLATTER_FAT_NAME_BYTES);
    if (slot[0] == FAT_DELETED)
        slot[0] = 0x05;
    slot[11] = FAT_ATTRIBUTE_LABEL;
    put32(slot + 22, platter_dos_time(stamp->now, stamp).packed);
}

static bool name_volume(const platter_fs_options *options, platter_fat_boot *boot,
                        platter_error *error)
{
    /* Under any other name MS-DOS 4 ignores the BPB. The specification recommends FAT32's. */
    const char *usual = boot->layout.fs == PLATTER_FS_FAT32 ? "MSWIN4.1" : PLATTER_FAT_DOS_OEM;
    platter_codepage page;
    return platter_fat_encode_oem(options->oem != NULL ? options->oem : usual, boot->oem, error) &&
           platter_codepage_load(&page, options->codepage, error) &&
           platter_fat_encode_label(options->label, &page, boot->label, error);
}

bool platter_fat_encode_oem(const char *oem, uint8_t field[PLATTER_FAT_OEM_BYTES],
                            platter_error *error)
{
    for (size_t i = 0; oem[i] != '\0'; i++)
        if (i == PLATTER_FAT_OEM_BYTES || oem[i] < ' ' || oem[i] > '~')
            return platter_fail(error, _("the OEM name '%s' must be at most 8 ASCII characters"),
                                oem);
    if (strncmp(oem, "NTFS ", 5) == 0 || strncmp(oem, "EXFAT ", 6) == 0 ||
        strcmp(oem, "NTFS") == 0 || strcmp(oem, "EXFAT") == 0)
        return platter_fail(
            error,
            _("the OEM name '%s' would make systems take the volume for another file system"), oem);
    put_padded(field, PLATTER_FAT_OEM_BYTES, oem);
    return true;
}

static bool place_backup(const platter_fs_options *options, platter_fat_boot *boot,
                         platter_error *error)
{
    const uint32_t reserved = boot->layout.reserved_sectors;
    boot->root_cluster = 2;
    boot->info_sector = 1;
    /* Sector 6 if it and the copy of FSInfo after it fit; otherwise as late as they do. */
    boot->backup_sector = reserved >= 4 ? MIN(6, reserved - 2) : reserved == 3 ? 2 : 0;
    if (options->has_backup)
        boot->backup_sector = options->backup_sector;
    return (boot->backup_sector != 1 && boot->backup_sector < reserved) ||
           platter_fail(
               error,
               _("the backup boot sector must be 0 for none, or a reserved sector from 2 to %u"),
               reserved - 1);
}

bool platter_fat_design(const platter_mkfs_target *target, const platter_fs_options *options,
                        const platter_stamp *stamp, platter_fat_boot *boot, platter_notes *reasons,
                        platter_error *error)
{
    const platter_floppy *floppy = platter_fat_floppy(target, options);
    *boot = (platter_fat_boot){.has_serial = true,
                               .has_label = true,
                               .mirrored = true,
                               .serial = platter_fs_serial(target, options, stamp)};
    if (!platter_fat_solve(target, options, &boot->layout, reasons, error) ||
        !name_volume(options, boot, error))
        return false;
    boot->geometry =
        floppy != NULL && !target->geometry_given ? floppy->geometry : target->geometry;
    boot->drive = (uint8_t)(options->has_drive           ? options->drive
                            : boot->layout.media == 0xF8 ? 0x80
                                                         : 0);
    /* A start beyond 32 bits cannot be said; 0 is the convention for "unknown". */
    const uint32_t hidden =
        target->hidden_sectors <= UINT32_MAX ? (uint32_t)target->hidden_sectors : 0;
    boot->hidden_sectors = options->has_hidden ? options->hidden_sectors : hidden;
    if (target->in_table && boot->hidden_sectors != hidden)
        platter_notes_add(
            reasons, PLATTER_NOTE_WARNING,
            _("the volume starts at sector %u, so with %u hidden sectors it may not boot"), hidden,
            boot->hidden_sectors);
    platter_notes_add(reasons, PLATTER_NOTE_DETAIL,
                      _("Geometry: %u heads, %u sectors per track, %u hidden sectors"),
                      boot->geometry.heads, boot->geometry.sectors, boot->hidden_sectors);
    return boot->layout.fs != PLATTER_FS_FAT32 || place_backup(options, boot, error);
}

void platter_fat_format(const platter_region *region, const platter_fat_boot *boot,
                        const platter_stamp *stamp, platter_plan *plan)
{
    const platter_fat_layout *layout = &boot->layout;
    const bool fat32 = layout->fs == PLATTER_FS_FAT32;
    const uint64_t base = region->offset_bytes, unit = layout->sector_bytes;
    const uint64_t root_sector = layout->data_sector - layout->root_sectors;
    platter_plan_zero(
        plan, base, (layout->data_sector + (fat32 ? (uint64_t)layout->cluster_sectors : 0)) * unit);

    uint8_t sector[PLATTER_SECTOR_MIN] = {0};
    if (fat32) {
        put32(sector, 0x0FFFFF00U | layout->media);
        put32(sector + 4, 0x0FFFFFFF);
        put32(sector + 8, 0x0FFFFFFF); /* the root directory */
    } else {
        put32(sector, (layout->fs == PLATTER_FS_FAT12 ? 0xFFFF00U : 0xFFFFFF00U) | layout->media);
    }
    for (uint64_t i = 0; i < layout->fat_count; i++)
        platter_plan_write(plan, base + (layout->reserved_sectors + i * layout->fat_sectors) * unit,
                           sector, sizeof sector);
    if (memcmp(boot->label, FAT_NO_LABEL, sizeof boot->label) != 0) {
        platter_fat_encode_label_slot(sector, boot->label, stamp);
        platter_plan_write(plan, base + root_sector * unit, sector, sizeof sector);
    }
    if (fat32) {
        platter_fat_encode_info(sector, layout->cluster_count - 1, 2);
        platter_plan_write(plan, base + boot->info_sector * unit, sector, sizeof sector);
        if (boot->backup_sector != 0 && boot->backup_sector + 1 < layout->reserved_sectors)
            platter_plan_write(plan, base + (boot->backup_sector + 1) * unit, sector,
                               sizeof sector);
    }
    platter_fat_encode(boot, sector);
    if (boot->backup_sector != 0)
        platter_plan_write(plan, base + boot->backup_sector * unit, sector, sizeof sector);
    platter_plan_write(plan, base, sector, sizeof sector);
}
