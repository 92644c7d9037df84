/* Sizing and making an empty volume. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/ondisk.h"
#include "platter/base/text.h"

enum { UPCASE_BYTES = 5836 };

/* The recommended table, with the four runs of unchanged characters that it compresses. */
static void build_upcase(uint8_t table[UPCASE_BYTES])
{
    static const uint16_t skips[][2] = {
        {0x587, 0x17F6}, {0x2185, 0x34B}, {0x24EA, 0x746}, {0x2D26, 0xD21B}};
    size_t skip = 0;
    for (uint32_t unit = 0; unit <= UINT16_MAX; table += 2) {
        if (skip < COUNT_OF(skips) && unit == skips[skip][0]) {
            put16(table, 0xFFFF);
            put16(table += 2, skips[skip][1]);
            unit += skips[skip++][1];
        } else {
            put16(table, platter_text_upper(unit++));
        }
    }
}

bool platter_exfat_encode_label(const char *label, uint8_t *slot, platter_error *error)
{
    uint16_t units[EXFAT_LABEL_UNITS];
    size_t count;
    if (!platter_text_check(label, error))
        return false;
    for (const char *at = label; *at != '\0';) {
        const char *start = at;
        if (platter_text_is_control(platter_text_next(&at)) ||
            strchr("\"*/:<>?\\|", *start) != NULL)
            return platter_fail(error, _("the label '%s' has '%.*s' in it, which FAT forbids"),
                                label, (int)(at - start), start);
    }
    if (!platter_text_to_utf16(label, units, COUNT_OF(units), &count))
        return platter_fail(error, _("the label '%s' is too long: %s allows %d characters"), label,
                            "exFAT", EXFAT_LABEL_UNITS);
    memset(slot, 0, 32);
    slot[0] = EXFAT_LABEL;
    slot[1] = (uint8_t)count;
    for (size_t i = 0; i < count; i++)
        put16(slot + 2 + 2 * i, units[i]);
    return true;
}

static uint64_t cluster_bytes(const platter_exfat_boot *boot)
{
    return (uint64_t)boot->cluster_sectors * boot->sector_bytes;
}

static uint32_t bitmap_clusters(const platter_exfat_boot *boot)
{
    return (uint32_t)divide_up(divide_up(boot->cluster_count, 8), cluster_bytes(boot));
}

/* Windows' defaults. */
static uint64_t usual_cluster_bytes(uint64_t size_bytes)
{
    if (size_bytes < 7 * MIB)
        return 512;
    return size_bytes <= 256 * MIB ? 4 * KIB : size_bytes <= 32 * GIB ? 32 * KIB : 128 * KIB;
}

static bool lay_out(const platter_mkfs_target *target, const platter_fs_options *options,
                    platter_exfat_boot *boot, platter_error *error)
{
    const uint64_t unit = boot->sector_bytes, total = boot->total_sectors;
    const uint64_t fat_sectors = divide_up((total / boot->cluster_sectors + 2) * 4, unit);
    const uint64_t boundary = options->unaligned ? 1
                              : options->boundary_sectors != 0
                                  ? options->boundary_sectors
                                  : (total * unit >= 64 * MIB ? MIB : 4 * KIB) / unit;
    /* The SD layout gives the FAT the second half of the first erase block. */
    const uint64_t fat_sector =
        round_up(2 * PLATTER_EXFAT_BOOT_SECTORS,
                 options->boundary_sectors > 1 ? divide_up(boundary, 2) : boundary);
    const uint64_t data_sector = round_up(
        fat_sector + fat_sectors, options->unaligned ? 1 : MAX(boundary, boot->cluster_sectors));
    const uint64_t clusters = (total - MIN(total, data_sector)) / boot->cluster_sectors;
    const platter_word size = platter_size_format(cluster_bytes(boot));
    if (clusters > EXFAT_MOST_CLUSTERS)
        return platter_fail(
            error,
            _("clusters of %s are too small for exFAT on %s: there would be more than it can count"),
            size.text, target->subject.text);
    boot->fat_sector = (uint32_t)fat_sector;
    boot->fat_sectors =
        (uint32_t)(options->boundary_sectors != 0 ? data_sector - fat_sector : fat_sectors);
    boot->data_sector = (uint32_t)data_sector;
    boot->cluster_count = (uint32_t)clusters;
    boot->root_cluster =
        2 + bitmap_clusters(boot) + (uint32_t)divide_up(UPCASE_BYTES, cluster_bytes(boot));
    return clusters >= boot->root_cluster ||
           platter_fail(
               error,
               _("clusters of %s are too large for exFAT on %s: none would be left for files"),
               size.text, target->subject.text);
}

bool platter_exfat_design(const platter_mkfs_target *target, const platter_fs_options *options,
                          const platter_stamp *stamp, platter_exfat_boot *boot,
                          platter_notes *reasons, platter_error *error)
{
    const uint64_t size_bytes = target->region.size_bytes;
    uint8_t slot[32];
    *boot = (platter_exfat_boot){
        .sector_bytes = target->sector_bytes,
        .cluster_sectors =
            options->cluster_sectors != 0
                ? options->cluster_sectors
                : (uint32_t)divide_up(usual_cluster_bytes(size_bytes), target->sector_bytes),
        .hidden_sectors = options->has_hidden ? options->hidden_sectors : target->hidden_sectors,
        .total_sectors = size_bytes / target->sector_bytes,
        .fat_count = 1,
        .serial = platter_fs_serial(target, options, stamp),
    };
    if (size_bytes < MIB)
        return platter_fail(error, _("%s needs at least %s and %s has %s"), "exFAT",
                            platter_size_format(MIB).text, target->subject.text,
                            platter_size_format(size_bytes).text);
    if (!is_power_of_two(boot->cluster_sectors) || cluster_bytes(boot) > 32 * MIB)
        return platter_fail(
            error, _("an exFAT cluster is a power of two of sectors up to 32 MiB, not %u sectors"),
            boot->cluster_sectors);
    if (!platter_exfat_encode_label(options->label, slot, error) ||
        !lay_out(target, options, boot, error))
        return false;
    platter_notes_add(reasons, PLATTER_NOTE_DETAIL, _("Cluster size %s: %s"),
                      platter_size_format(cluster_bytes(boot)).text,
                      options->cluster_sectors != 0 ? _("as asked")
                                                    : _("the standard for a volume of this size"));
    platter_notes_add(reasons, PLATTER_NOTE_DETAIL, _("FAT: %u sectors from sector %u"),
                      boot->fat_sectors, boot->fat_sector);
    platter_notes_add(reasons, PLATTER_NOTE_DETAIL, _("Data: %u clusters (%s) from sector %u, %s"),
                      boot->cluster_count,
                      platter_size_format(boot->cluster_count * cluster_bytes(boot)).text,
                      boot->data_sector,
                      options->unaligned               ? _("not aligned")
                      : options->boundary_sectors != 0 ? _("on an erase block")
                                                       : _("aligned"));
    return true;
}

/* The bitmap, the up-case table and the root directory lie in a row, each with a real chain. */
static void plan_allocation(const platter_exfat_boot *boot, uint64_t fat_at, uint64_t bitmap_at,
                            platter_plan *plan)
{
    const uint32_t root = boot->root_cluster, upcase = 2 + bitmap_clusters(boot);
    const size_t fat_bytes = (size_t)round_up((root + 1) * UINT64_C(4), 512),
                 bitmap_bytes = (size_t)round_up(divide_up(root - 1, 8), 512);
    uint8_t *fat = calloc(1, fat_bytes), *bitmap = calloc(1, bitmap_bytes);
    plan->incomplete |= fat == NULL || bitmap == NULL;
    if (fat != NULL && bitmap != NULL) {
        put64(fat, UINT64_C(0xFFFFFFFFFFFFFFF8));
        for (uint32_t cluster = 2; cluster <= root; cluster++) {
            put32(fat + (size_t)cluster * 4,
                  cluster + 1 == upcase || cluster + 1 >= root ? UINT32_MAX : cluster + 1);
            bitmap[(cluster - 2) / 8] |= (uint8_t)(1U << (cluster - 2) % 8);
        }
        platter_plan_write(plan, fat_at, fat, fat_bytes);
        platter_plan_write(plan, bitmap_at, bitmap, bitmap_bytes);
    }
    free(fat);
    free(bitmap);
}

bool platter_exfat_format(const platter_region *region, const platter_exfat_boot *boot,
                          const char *label, platter_plan *plan, platter_error *error)
{
    const uint64_t unit = boot->sector_bytes, base = region->offset_bytes,
                   heap = base + boot->data_sector * unit;
    const uint32_t upcase_cluster = 2 + bitmap_clusters(boot);
    uint8_t upcase[12 * 512] = {0}, root[512] = {0};
    if (!platter_exfat_encode_label(label, root, error))
        return false;
    build_upcase(upcase);
    uint32_t sum = 0;
    for (size_t i = 0; i < UPCASE_BYTES; i++)
        sum = platter_exfat_sum(sum, upcase[i]);
    root[32] = EXFAT_BITMAP;
    put32(root + 32 + 20, 2);
    put64(root + 32 + 24, divide_up(boot->cluster_count, 8));
    root[64] = EXFAT_UPCASE;
    put32(root + 64 + 4, sum);
    put32(root + 64 + 20, upcase_cluster);
    put64(root + 64 + 24, UPCASE_BYTES);

    platter_plan_zero(plan, base, heap - base + (boot->root_cluster - 1) * cluster_bytes(boot));
    plan_allocation(boot, base + boot->fat_sector * unit, heap, plan);
    platter_plan_write(plan, heap + (upcase_cluster - 2) * cluster_bytes(boot), upcase,
                       sizeof upcase);
    platter_plan_write(plan, heap + (boot->root_cluster - 2) * cluster_bytes(boot), root,
                       sizeof root);

    uint8_t sectors[PLATTER_EXFAT_BOOT_SECTORS * PLATTER_SECTOR_MAX] = {0};
    const size_t length = PLATTER_EXFAT_BOOT_SECTORS * (size_t)unit;
    platter_exfat_encode(boot, sectors);
    for (size_t sector = 1; sector <= 8; sector++)
        put32(sectors + (sector + 1) * unit - 4, 0xAA550000);
    platter_exfat_seal(sectors, boot->sector_bytes);
    platter_plan_write(plan, base + length, sectors, length);
    platter_plan_write(plan, base, sectors, length);
    return true;
}
