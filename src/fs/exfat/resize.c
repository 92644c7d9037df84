/* Giving an exFAT volume another size, and with it another cluster size if it must. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/entries.h"
#include "fs/exfat/parts.h"
#include "fs/files/inventory.h"

static grid grid_of(const platter_exfat_boot *boot)
{
    return (grid){.data_offset = (uint64_t)boot->data_sector * boot->sector_bytes,
                  .cluster_bytes = boot->cluster_sectors * boot->sector_bytes,
                  .cluster_count = boot->cluster_count};
}

/* Gives its cost, or UINT32_MAX. The heap stays where it is if the FAT fits before it, and
 * otherwise goes on by whole mebibytes and clusters. `tight` gives up all padding. */
static uint32_t lay_out(const inventory *stock, bool tight, platter_exfat_boot *boot)
{
    const platter_exfat_boot *old = &stock->job->volume->exfat;
    const uint64_t unit = boot->sector_bytes, total = boot->total_sectors,
                   fat_sectors = divide_up((total / boot->cluster_sectors + 2) * 4, unit),
                   fat_sector = tight ? 2 * PLATTER_EXFAT_BOOT_SECTORS : old->fat_sector,
                   end = fat_sector + fat_sectors,
                   step = MAX(old->cluster_sectors, total * unit >= 64 * MIB ? MIB / unit : 1),
                   data = tight
                              ? round_up(end, MIN(boot->cluster_sectors, 4 * KIB / unit))
                              : old->data_sector + round_up(end - MIN(end, old->data_sector), step),
                   count = (total - MIN(total, data)) / boot->cluster_sectors;
    if (total * unit < MIB || data > UINT32_MAX || count > EXFAT_MOST_CLUSTERS)
        return UINT32_MAX;
    boot->fat_sector = (uint32_t)fat_sector;
    boot->fat_sectors = (uint32_t)fat_sectors;
    boot->data_sector = (uint32_t)data;
    boot->cluster_count = (uint32_t)count;
    const grid clusters = grid_of(boot);
    return platter_inventory_fits(stock, &clusters)
               ? platter_inventory_cost(stock, &clusters) + tight
               : UINT32_MAX;
}

static bool choose(const inventory *stock, uint64_t size_bytes, platter_exfat_boot *best)
{
    const platter_exfat_boot *old = &stock->job->volume->exfat;
    uint32_t least = UINT32_MAX;
    for (uint32_t sectors = 1; sectors <= 32 * MIB / old->sector_bytes; sectors *= 2) {
        for (int tight = 0; tight < 2; tight++) {
            platter_exfat_boot boot = *old;
            boot.total_sectors = size_bytes / old->sector_bytes;
            boot.cluster_sectors = sectors;
            const uint32_t cost = lay_out(stock, tight, &boot);
            *best = cost < least ? boot : *best;
            least = MIN(least, cost);
        }
    }
    return least != UINT32_MAX;
}

static bool fits(const inventory *stock, uint64_t size_bytes)
{
    platter_exfat_boot unused = {0};
    return choose(stock, size_bytes, &unused);
}

/* Drivers read the bitmap and the up-case table as if each were in one piece. */
static bool find_pinned(inventory *stock, platter_error *error)
{
    const folder *root = platter_folder_open(stock->files, NULL, &platter_root_entry, error);
    for (uint8_t type = EXFAT_BITMAP; root != NULL && type <= EXFAT_UPCASE; type++) {
        const uint8_t *slot = platter_exfat_find_slot(root, type);
        cluster_owner *found =
            slot != NULL ? platter_inventory_find(stock, get32(slot + 20)) : NULL;
        if (found == NULL)
            return platter_fail(
                error, _("the root directory lacks the allocation bitmap or the up-case table"));
        found->pin_order = (uint8_t)(type - EXFAT_BITMAP + 1);
        for (size_t shift = 9; type == EXFAT_BITMAP && shift < CLUSTER_SHIFTS; shift++)
            stock->need[shift] -= divide_up(found->size_bytes, UINT64_C(1) << shift);
        found->kind = type == EXFAT_BITMAP ? OWNER_BITMAP : OWNER_FILE;
    }
    stock->has_bitmap = true;
    return root != NULL;
}

static void relink_slot(const inventory *stock, const grid *layout, uint8_t *slot)
{
    platter_entry extra;
    const cluster_owner *found =
        (slot[0] == EXFAT_STREAM || platter_exfat_extra_at(slot, &extra)) && get32(slot + 20) != 0
            ? platter_inventory_find(stock, get32(slot + 20))
            : NULL;
    if (found == NULL)
        return;
    uint8_t *flags = slot + (slot[0] & EXFAT_SECONDARY ? 1 : 4);
    put32(slot + 20, platter_owner_first(stock, found));
    if (found->pin_order == 0)
        *flags = (uint8_t)((*flags & ~EXFAT_NO_CHAIN) |
                           (platter_owner_is_unchained(stock, found) ? EXFAT_NO_CHAIN : 0));
    if (found->kind == OWNER_BITMAP)
        put64(slot + 24, divide_up(layout->cluster_count, 8));
    if (found->kind == OWNER_FOLDER) {
        put64(slot + 8, round_up(found->size_bytes, layout->cluster_bytes));
        put64(slot + 24, get64(slot + 8));
    }
}

static void relink(const inventory *stock, const grid *layout, const cluster_owner *in)
{
    const uint32_t count = (uint32_t)(in->size_bytes / SLOT_BYTES);
    for (uint32_t index = 0; index < count; index++)
        relink_slot(stock, layout, in->slots + (size_t)index * SLOT_BYTES);
    for (uint32_t index = 0; index < count; index++) {
        uint8_t *slot = in->slots + (size_t)index * SLOT_BYTES;
        if (slot[0] > EXFAT_LABEL && slot[0] < EXFAT_STREAM && slot[0] != EXFAT_PADDING &&
            slot[1] < count - index)
            platter_exfat_seal_set(slot, slot[1] + 1U);
    }
}

static bool plan_boot(const inventory *stock, const platter_exfat_boot *boot, platter_plan *plan,
                      platter_error *error)
{
    const platter_region *region = &stock->job->region;
    const size_t length = (size_t)PLATTER_EXFAT_BOOT_SECTORS * boot->sector_bytes;
    uint8_t sectors[PLATTER_BOOT_RECORD_MAX], fresh[PLATTER_SECTOR_MIN];
    if (!platter_region_read(region, 0, sectors, length, error))
        return false;
    platter_exfat_encode(boot, fresh);
    memcpy(sectors + 72, fresh + 72, 28); /* from the volume's length to the root's cluster */
    sectors[109] = fresh[109];
    sectors[EXFAT_FLAGS_AT] &= (uint8_t)~EXFAT_DIRTY;
    sectors[EXFAT_PERCENT_AT] = (uint8_t)(stock->taken * 100 / MAX(boot->cluster_count, 1));
    platter_exfat_seal(sectors, boot->sector_bytes);
    platter_plan_write(plan, region->offset_bytes + length, sectors, length);
    platter_plan_write(plan, region->offset_bytes, sectors, length);
    return true;
}

static bool rewrite(inventory *stock, platter_exfat_boot *boot, platter_plan *plan,
                    platter_error *error)
{
    const grid clusters = grid_of(boot);
    alloc_table table = {.bits = 32, .mask = UINT32_MAX, .copies = 1};
    if (!platter_inventory_settle(stock, &clusters, plan, error))
        return false;
    for (const cluster_owner *one = stock->owners.items; one < PLATTER_END(&stock->owners); one++) {
        if (one->kind == OWNER_FOLDER)
            relink(stock, &clusters, one);
        boot->root_cluster = one->is_root ? platter_owner_first(stock, one) : boot->root_cluster;
    }
    return platter_inventory_plan_folders(stock, &clusters, plan, error) &&
           platter_alloc_table_extend(&table, (uint64_t)boot->fat_sector * boot->sector_bytes,
                                      (uint64_t)boot->fat_sectors * boot->sector_bytes, error) &&
           platter_inventory_plan_tables(stock, &clusters, &table, 0xFFFFFFF8, plan, error) &&
           plan_boot(stock, boot, plan, error);
}

bool platter_exfat_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                          platter_error *error)
{
    inventory stock;
    platter_exfat_boot boot = {0};
    bool ok = platter_inventory_take(&stock, job, error) &&
              platter_exfat_check_boot(stock.files, error) && find_pinned(&stock, error);
    if (ok && !choose(&stock, job->size_bytes, &boot)) {
        *least_bytes =
            job->size_bytes < job->volume->size_bytes ? platter_inventory_least(&stock, fits) : 0;
        ok = platter_fail(error, _("no layout of %s holds these files"),
                          platter_size_format(job->size_bytes).text);
    }
    ok = ok && rewrite(&stock, &boot, plan, error);
    platter_inventory_free(&stock);
    return ok;
}
