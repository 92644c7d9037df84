/* The boot sector and FSInfo, from and to bytes. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/fat/ondisk.h"

enum { LARGEST_FLOPPY_SECTORS = 5760 };

uint32_t platter_fat_identity_offset(platter_fs fs)
{
    return fs == PLATTER_FS_FAT32 ? 64 : 36;
}

uint32_t platter_fat_code_offset(platter_fs fs)
{
    return platter_fat_identity_offset(fs) + 26;
}

bool platter_fat_claims(const uint8_t *sector)
{
    const bool jumps = sector[0] == 0xEB || sector[0] == 0xE9;
    return jumps && (memcmp(sector + 54, "FAT", 3) == 0 || memcmp(sector + 82, "FAT32", 5) == 0);
}

static bool bad_field(const char *field, uint64_t value, platter_error *error)
{
    return platter_fail(error, _("the boot sector is damaged: %s is %ju"), field, value);
}

/* An Atari ST starts a boot sector with a 68000 branch, or with whatever it finds, and writes
 * neither the signature nor the fields that DOS 4 added. */
static bool is_atari(const uint8_t *sector)
{
    return sector[0] == 0x60 ||
           (!has_boot_signature(sector) && sector[38] != 0x29 && sector[38] != 0x28 &&
            get16(sector + 11) == 512 && get16(sector + 19) != 0 &&
            get16(sector + 19) <= LARGEST_FLOPPY_SECTORS && get16(sector + 22) != 0 &&
            get16(sector + 26) - 1U < 2 && sector[0] != 0xEB);
}

static bool decode_layout(const uint8_t *sector, platter_fat_layout *layout, platter_error *error)
{
    const bool fat32 = get16(sector + 22) == 0;
    *layout = (platter_fat_layout){
        .sector_bytes = get16(sector + 11),
        .cluster_sectors = sector[13],
        .reserved_sectors = get16(sector + 14),
        .fat_count = sector[16],
        .root_entries = get16(sector + 17),
        .total_sectors = get16(sector + 19) != 0 ? get16(sector + 19) : get32(sector + 32),
        .media = sector[21],
        .fat_sectors = fat32 ? get32(sector + 36) : get16(sector + 22),
    };
    if (!platter_disk_check_sector_size(layout->sector_bytes, error))
        return bad_field(_("bytes per sector"), layout->sector_bytes, error);
    if (!is_power_of_two(layout->cluster_sectors))
        return bad_field(_("sectors per cluster"), layout->cluster_sectors, error);
    if (layout->reserved_sectors == 0)
        return bad_field(_("reserved sectors"), 0, error);
    if (layout->fat_count == 0 || layout->fat_count > 4)
        return bad_field(_("number of FATs"), layout->fat_count, error);
    if (layout->media != 0xF0 && layout->media < 0xF8 && !is_atari(sector))
        return bad_field(_("media byte"), layout->media, error);
    if (layout->fat_sectors == 0)
        return bad_field(_("sectors per FAT"), 0, error);
    if (fat32 != (layout->root_entries == 0))
        return bad_field(_("root entries"), layout->root_entries, error);
    layout->root_sectors =
        (uint32_t)divide_up((uint64_t)layout->root_entries * FAT_SLOT_BYTES, layout->sector_bytes);
    const uint64_t data = layout->reserved_sectors +
                          (uint64_t)layout->fat_count * layout->fat_sectors + layout->root_sectors;
    if (data + layout->cluster_sectors > layout->total_sectors)
        return platter_fail(
            error,
            _("the boot sector is damaged: it gives %u sectors in all, and the data would start at sector %ju"),
            layout->total_sectors, data);
    layout->data_sector = (uint32_t)data;
    layout->cluster_count = (layout->total_sectors - layout->data_sector) / layout->cluster_sectors;
    /* As Linux decides it. The type string plays no part. */
    layout->fs = fat32                                          ? PLATTER_FS_FAT32
                 : layout->cluster_count <= FAT12_MOST_CLUSTERS ? PLATTER_FS_FAT12
                                                                : PLATTER_FS_FAT16;
    /* Windows takes two more counts for FAT12, and then the FAT is too short for 16 bits. */
    if (layout->fs == PLATTER_FS_FAT16 && layout->cluster_count < FAT16_FEWEST_CLUSTERS &&
        layout->fat_sectors * layout->sector_bytes < 2 * layout->cluster_count)
        layout->fs = PLATTER_FS_FAT12;
    /* The Atari has 12 bits only on floppies, however few clusters a larger volume has. */
    if (layout->fs == PLATTER_FS_FAT12 && is_atari(sector) &&
        layout->total_sectors > LARGEST_FLOPPY_SECTORS &&
        layout->fat_sectors * layout->sector_bytes >= 2 * layout->cluster_count)
        layout->fs = PLATTER_FS_FAT16;
    if (layout->cluster_count > (fat32 ? FAT32_MOST_CLUSTERS + 2 : FAT16_MOST_CLUSTERS))
        return bad_field(_("number of clusters"), layout->cluster_count, error);
    return true;
}

bool platter_fat_decode(const uint8_t *sector, platter_fat_boot *boot, platter_error *error)
{
    *boot = (platter_fat_boot){.mirrored = true,
                               .is_atari = is_atari(sector),
                               .geometry = {0, get16(sector + 26), get16(sector + 24)}};
    const platter_fat_layout *layout = &boot->layout;
    if (!decode_layout(sector, &boot->layout, error))
        return false;
    const uint8_t *identity = sector + platter_fat_identity_offset(layout->fs);
    memcpy(boot->oem, sector + 3, sizeof boot->oem);
    boot->has_label = identity[2] == 0x29;
    boot->has_serial = boot->has_label || identity[2] == 0x28;
    boot->is_short = !boot->has_serial && layout->fs != PLATTER_FS_FAT32 && get16(sector + 19) != 0;
    boot->hidden_sectors = boot->is_short ? get16(sector + 28) : get32(sector + 28);
    memcpy(boot->label, boot->has_label ? identity + 7 : (const uint8_t *)FAT_NO_LABEL,
           sizeof boot->label);
    if (boot->has_serial) {
        boot->drive = identity[0];
        boot->dirty = identity[1] & 1;
        boot->serial = get32(identity + 3);
    }
    if (layout->fs != PLATTER_FS_FAT32)
        return true;
    boot->mirrored = (sector[40] & 0x80) == 0;
    boot->active_fat = boot->mirrored ? 0 : sector[40] & 15;
    boot->root_cluster = get32(sector + 44);
    boot->info_sector = get16(sector + 48) < layout->reserved_sectors ? get16(sector + 48) : 0;
    boot->backup_sector = get16(sector + 50) < layout->reserved_sectors ? get16(sector + 50) : 0;
    if (boot->active_fat >= layout->fat_count)
        return bad_field(_("active FAT"), boot->active_fat, error);
    return (boot->root_cluster >= 2 && boot->root_cluster - 2 < layout->cluster_count) ||
           bad_field(_("root cluster"), boot->root_cluster, error);
}

/* Both FATs must start with the media byte of a floppy of this size. */
static bool imply_boot(const platter_region *region, platter_fat_boot *boot)
{
    const platter_mkfs_target target = {.region = *region, .sector_bytes = PLATTER_SECTOR_MIN};
    const platter_fs_options options = {0};
    const platter_floppy *floppy = platter_fat_floppy(&target, &options);
    platter_fat_layout layout;
    platter_error ignored;
    if (floppy == NULL || region->offset_bytes != 0 ||
        !platter_fat_solve(&target, &options, &layout, NULL, &ignored))
        return false;
    for (uint64_t copy = 0; copy < layout.fat_count; copy++) {
        uint8_t head[3];
        if (!platter_region_read(region, (1 + copy * layout.fat_sectors) * PLATTER_SECTOR_MIN, head,
                                 sizeof head, &ignored) ||
            head[0] != floppy->media || get16(head + 1) != UINT16_MAX)
            return false;
    }
    *boot = (platter_fat_boot){.layout = layout,
                               .geometry = floppy->geometry,
                               .is_short = true,
                               .is_implied = true,
                               .mirrored = true};
    memcpy(boot->label, FAT_NO_LABEL, sizeof boot->label);
    return true;
}

bool platter_fat_read_boot(const platter_region *region, const uint8_t *sector,
                           platter_fat_boot *boot, platter_error *error)
{
    return platter_fat_decode(sector, boot, error) ||
           (!platter_fat_claims(sector) && imply_boot(region, boot));
}

void platter_fat_encode(const platter_fat_boot *boot, uint8_t *sector)
{
    const platter_fat_layout *layout = &boot->layout;
    const bool fat32 = layout->fs == PLATTER_FS_FAT32;
    memset(sector, 0, PLATTER_SECTOR_MIN);
    sector[0] = 0xEB;
    sector[1] = (uint8_t)(platter_fat_code_offset(layout->fs) - 2);
    sector[2] = 0x90;
    memcpy(sector + 3, boot->oem, sizeof boot->oem);
    put16(sector + 11, layout->sector_bytes);
    sector[13] = (uint8_t)layout->cluster_sectors;
    put16(sector + 14, layout->reserved_sectors);
    sector[16] = (uint8_t)layout->fat_count;
    put16(sector + 17, layout->root_entries);
    if (layout->total_sectors <= UINT16_MAX)
        put16(sector + 19, layout->total_sectors);
    else
        put32(sector + 32, layout->total_sectors);
    sector[21] = layout->media;
    put16(sector + 22, fat32 ? 0 : layout->fat_sectors);
    put16(sector + 24, boot->geometry.sectors);
    put16(sector + 26, boot->geometry.heads);
    put32(sector + 28, boot->hidden_sectors);
    if (fat32) {
        put32(sector + 36, layout->fat_sectors);
        put32(sector + 44, boot->root_cluster);
        put16(sector + 48, boot->info_sector);
        put16(sector + 50, boot->backup_sector);
    }
    uint8_t *identity = sector + platter_fat_identity_offset(layout->fs);
    identity[0] = boot->drive;
    identity[2] = 0x29;
    put32(identity + 3, boot->serial);
    memcpy(identity + 7, boot->label, sizeof boot->label);
    put_padded(identity + 18, 8, platter_fs_title(layout->fs));
    put_boot_signature(sector);
}

bool platter_fat_patch_boot(const platter_region *region, const platter_fat_boot *boot,
                            uint32_t offset, const void *bytes, size_t length, platter_plan *plan,
                            platter_error *error)
{
    const uint64_t at = region->offset_bytes + offset,
                   backup = (uint64_t)boot->backup_sector * boot->layout.sector_bytes;
    const bool has_backup =
        backup != 0 && backup < region->size_bytes && boot->backup_sector != boot->info_sector;
    return (!has_backup || platter_plan_patch(plan, at + backup, bytes, length, error)) &&
           platter_plan_patch(plan, at, bytes, length, error);
}

void platter_fat_encode_info(uint8_t *sector, uint32_t free_clusters, uint32_t next_free)
{
    memset(sector, 0, PLATTER_SECTOR_MIN);
    put32(sector, 0x41615252);
    put32(sector + 484, 0x61417272);
    put32(sector + FAT_INFO_FREE_AT, free_clusters);
    put32(sector + FAT_INFO_FREE_AT + 4, next_free);
    put_boot_signature(sector);
}

bool platter_fat_is_info(const uint8_t *sector)
{
    return get32(sector) == 0x41615252 && get32(sector + 484) == 0x61417272;
}

bool platter_fat_is_trusted(const platter_fat_boot *boot)
{
    return (memcmp(boot->oem, "MSDOS", 5) == 0 || memcmp(boot->oem, "IBM  ", 5) == 0) &&
           boot->oem[6] == '.';
}

bool platter_fat_suits_ms_dos(const platter_fat_layout *layout, platter_error *why)
{
    if (layout->reserved_sectors != 1 && layout->fs != PLATTER_FS_FAT32)
        return platter_fail(why, _("it has %u reserved sectors, and MS-DOS takes it to have 1"),
                            layout->reserved_sectors);
    return layout->fat_count == 2 ||
           platter_fail(why,
                        P_("it has %u FAT, and MS-DOS takes it to have 2",
                           "it has %u FATs, and MS-DOS takes it to have 2", layout->fat_count),
                        layout->fat_count);
}
