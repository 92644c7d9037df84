/* Giving a FAT volume another size, and with it another type or cluster size if it must. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/fat/entries.h"
#include "fs/fat/parts.h"
#include "fs/fat/solve.h"
#include "fs/files/inventory.h"

static grid grid_of(const platter_fat_layout *layout)
{
    const uint64_t unit = layout->sector_bytes;
    return (grid){
        layout->data_sector * unit, layout->cluster_sectors * layout->sector_bytes,
        layout->cluster_count,
        layout->fs != PLATTER_FS_FAT32 ? (layout->data_sector - layout->root_sectors) * unit : 0,
        layout->root_entries};
}

/* Pads it so that the old clusters lie where new ones do, and their data can stay. */
static void keep_phase(const platter_fat_layout *old, platter_fat_layout *layout)
{
    const uint32_t unit = MIN(old->cluster_sectors, layout->cluster_sectors);
    const bool fat32 = layout->fs == PLATTER_FS_FAT32;
    platter_fat_layout trial = *layout;
    if (old->fs == layout->fs && old->fat_sectors >= trial.fat_sectors &&
        (uint64_t)(old->fat_sectors - trial.fat_sectors) * trial.fat_count <=
            trial.total_sectors / 64)
        trial.fat_sectors = old->fat_sectors;
    for (uint32_t extra = 0; extra <= unit && (fat32 || extra == 0 || trial.fat_sectors <= 256);
         extra++) {
        platter_fat_derive(&trial);
        if (trial.data_sector % unit == old->data_sector % unit) {
            *layout = trial;
            return;
        }
        if (fat32 && (trial.data_sector ^ old->data_sector) & 1 &&
            trial.reserved_sectors < UINT16_MAX)
            trial.reserved_sectors++;
        else
            trial.fat_sectors++;
    }
}

/* Gives its cost, or UINT32_MAX if there is no such layout. `tight` gives up all padding. */
static uint32_t lay_out(const inventory *stock, platter_fs fs, bool tight,
                        platter_fat_layout *layout)
{
    const platter_fat_layout *old = &stock->job->volume->fat.layout;
    const bool fat32 = fs == PLATTER_FS_FAT32, was_fat32 = old->fs == PLATTER_FS_FAT32;
    const uint32_t most = platter_fat_most_clusters(fs),
                   usual_root = was_fat32 || (old->fs != fs && old->root_entries < 512)
                                    ? 512
                                    : old->root_entries;
    layout->fs = fs;
    layout->reserved_sectors = fat32 != was_fat32 ? (fat32 ? 32 : 1)
                               : tight && fat32   ? MIN(old->reserved_sectors, 32)
                                                  : old->reserved_sectors;
    layout->root_entries =
        fat32 ? 0
        : stock->root_slots <= usual_root
            ? usual_root
            : (uint32_t)round_up(stock->root_slots, layout->sector_bytes / FAT_SLOT_BYTES);
    platter_fat_size_table(layout);
    platter_fat_derive(layout);
    if (!tight)
        keep_phase(old, layout);
    /* A FAT16 of 2 GiB has a few clusters too many, and leaves them out as formatters do. */
    const bool trimmed =
        layout->cluster_count > most && layout->cluster_count <= most + most / 1000;
    if (trimmed) {
        layout->total_sectors = layout->data_sector + (most + 1) * layout->cluster_sectors - 1;
        platter_fat_derive(layout);
    }
    const grid clusters = grid_of(layout);
    if (layout->cluster_count > most || layout->cluster_count < platter_fat_fewest_clusters(fs) ||
        layout->root_entries > UINT16_MAX || !platter_inventory_fits(stock, &clusters))
        return UINT32_MAX;
    /* Whoever has FAT16 or FAT32 may have it for a reason. FAT12 is only what small volumes get. */
    const uint32_t change = fs == old->fs                 ? 0
                            : old->fs == PLATTER_FS_FAT12 ? (fat32 ? 200 : 14)
                            : fs == PLATTER_FS_FAT12      ? 400
                                                          : 200;
    return platter_inventory_cost(stock, &clusters) + change + (trimmed ? 40 : 0) + tight;
}

static bool choose(const inventory *stock, uint64_t size_bytes, platter_fat_layout *best)
{
    const platter_fat_layout *old = &stock->job->volume->fat.layout;
    const uint64_t total = size_bytes / old->sector_bytes;
    uint32_t least = UINT32_MAX;
    if (total == old->total_sectors) {
        const grid clusters = grid_of(old);
        *best = *old;
        return platter_inventory_fits(stock, &clusters);
    }
    for (platter_fs fs = PLATTER_FS_FAT12; fs <= PLATTER_FS_FAT32 && total <= UINT32_MAX; fs++) {
        for (uint32_t sectors = 1;
             sectors <= MAX(32 * KIB / old->sector_bytes, old->cluster_sectors); sectors *= 2) {
            for (int tight = 0; tight < 2; tight++) {
                platter_fat_layout layout = *old;
                layout.total_sectors = (uint32_t)total;
                layout.cluster_sectors = sectors;
                const uint32_t cost = lay_out(stock, fs, tight, &layout);
                *best = cost < least ? layout : *best;
                least = MIN(least, cost);
            }
        }
    }
    return least != UINT32_MAX;
}

static bool fits(const inventory *stock, uint64_t size_bytes)
{
    platter_fat_layout unused = {0};
    return choose(stock, size_bytes, &unused);
}

/* MS-DOS's boot code wants its two files first. */
static void find_pinned(inventory *stock)
{
    static const char *const names[][2] = {{"IO.SYS", "MSDOS.SYS"}, {"IBMBIO.COM", "IBMDOS.COM"}};
    platter_entry entry;
    platter_error ignored;
    for (size_t i = 0; i < COUNT_OF(names) && stock->job->clear_bytes == 0; i++) {
        for (uint8_t k = 0;
             k < 2 && platter_files_find(stock->files, names[i][k], &entry, &ignored) &&
             (k > 0 || entry.first_cluster == 2);
             k++) {
            cluster_owner *found = entry.first_cluster != 0
                                       ? platter_inventory_find(stock, entry.first_cluster)
                                       : NULL;
            if (found != NULL && found->kind == OWNER_FILE)
                found->pin_order = k + 1;
        }
    }
}

static void relink(const inventory *stock, const cluster_owner *in, platter_fs fs)
{
    const bool wide = fs == PLATTER_FS_FAT32 || stock->job->volume->fs == PLATTER_FS_FAT32;
    for (uint8_t *slot = in->slots; slot < in->slots + in->size_bytes && slot[0] != 0;
         slot += SLOT_BYTES) {
        if (slot[0] == FAT_DELETED || (slot[11] & FAT_ATTRIBUTE_LABEL))
            continue;
        const uint32_t old = platter_fat_slot_cluster(stock->files, slot);
        const cluster_owner *found = old != 0 ? platter_inventory_find(stock, old) : NULL;
        const uint32_t first =
            found != NULL && !found->is_root ? platter_owner_first(stock, found) : 0;
        put16(slot + 26, first);
        if (wide)
            put16(slot + 20, first >> 16);
    }
}

/* The standard floppy that a floppy becomes at this size, or NULL. */
static const platter_floppy *new_floppy(const platter_resizing *job)
{
    const platter_fat_layout *old = &job->volume->fat.layout;
    return job->region.offset_bytes == 0 && old->media != 0xF8 &&
                   old->sector_bytes == PLATTER_SECTOR_MIN &&
                   job->size_bytes != job->volume->size_bytes
               ? platter_floppy_sized(job->size_bytes)
               : NULL;
}

/* The code stays where the BPB keeps its length. */
static bool plan_boot(const inventory *stock, const platter_fat_layout *layout,
                      uint32_t root_cluster, platter_plan *plan, platter_error *error)
{
    const platter_region *region = &stock->job->region;
    const platter_fat_boot *old = &stock->job->volume->fat;
    const bool fat32 = layout->fs == PLATTER_FS_FAT32,
               converted = fat32 != (old->layout.fs == PLATTER_FS_FAT32);
    const uint64_t unit = layout->sector_bytes;
    platter_fat_boot boot = *old;
    uint8_t sector[PLATTER_SECTOR_MIN], fresh[PLATTER_SECTOR_MIN];
    boot.layout = *layout;
    boot.root_cluster = root_cluster;
    if (new_floppy(stock->job) != NULL)
        boot.geometry = new_floppy(stock->job)->geometry;
    boot.info_sector = !fat32 ? 0
                       : converted || old->info_sector >= layout->reserved_sectors
                           ? 1
                           : old->info_sector;
    boot.backup_sector = !fat32 ? 0
                         : converted || old->backup_sector >= layout->reserved_sectors
                             ? (layout->reserved_sectors > 7 ? 6 : 0)
                             : old->backup_sector;
    boot.drive = old->has_serial ? old->drive : layout->media == 0xF8 ? 0x80 : 0;
    platter_fat_encode(&boot, fresh);
    if (!platter_region_read(region, 0, sector, sizeof sector, error))
        return false;
    if (converted || (old->is_short && layout->total_sectors > UINT16_MAX)) {
        memcpy(sector, fresh, sizeof sector);
    } else {
        memcpy(sector + 11, fresh + 11, new_floppy(stock->job) != NULL ? 17 : 13);
        memcpy(sector + 32, fresh + 32, old->is_short ? 0 : fat32 ? 20 : 4);
        memcpy(sector + 54, fresh + 54,
               !fat32 && old->has_label && layout->fs != old->layout.fs ? 8 : 0);
    }
    if (old->dirty)
        sector[platter_fat_identity_offset(layout->fs) + 1] &= 0xFE;
    const uint64_t kept =
        converted ? 1 : MIN(old->layout.reserved_sectors, layout->reserved_sectors);
    platter_plan_zero(plan, region->offset_bytes + kept * unit,
                      (layout->reserved_sectors - kept) * unit);
    platter_fat_encode_info(fresh, (uint32_t)(layout->cluster_count - stock->taken), 2);
    for (int spare = boot.backup_sector != 0; spare >= 0; spare--) {
        const uint64_t offset = region->offset_bytes + (spare ? boot.backup_sector * unit : 0);
        if (boot.info_sector != 0 &&
            (!spare || boot.backup_sector + boot.info_sector < layout->reserved_sectors))
            platter_plan_write(plan, offset + boot.info_sector * unit, fresh, sizeof fresh);
        platter_plan_write(plan, offset, sector, sizeof sector);
    }
    return true;
}

static bool rewrite(inventory *stock, const platter_fat_layout *layout, platter_plan *plan,
                    platter_error *error)
{
    const grid clusters = grid_of(layout);
    uint32_t root_cluster = 0;
    find_pinned(stock);
    if (!platter_inventory_settle(stock, &clusters, plan, error))
        return false;
    for (const cluster_owner *one = stock->owners.items; one < PLATTER_END(&stock->owners); one++) {
        if (one->kind == OWNER_FOLDER)
            relink(stock, one, layout->fs);
        root_cluster = one->is_root ? platter_owner_first(stock, one) : root_cluster;
    }
    alloc_table table = {.bits = platter_fat_entry_bits(layout->fs), .copies = layout->fat_count};
    table.mask = (1U << MIN(table.bits, 28)) - 1;
    return platter_inventory_plan_folders(stock, &clusters, plan, error) &&
           platter_alloc_table_extend(
               &table, (uint64_t)layout->reserved_sectors * layout->sector_bytes,
               (uint64_t)layout->fat_sectors * layout->sector_bytes, error) &&
           platter_inventory_plan_tables(stock, &clusters, &table,
                                         (table.mask & ~0xFFU) | layout->media, plan, error) &&
           plan_boot(stock, layout, root_cluster, plan, error);
}

bool platter_fat_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                        platter_error *error)
{
    inventory stock;
    platter_fat_layout layout = {0};
    if (job->volume->fat.is_atari || job->volume->fat.is_implied)
        return platter_fail(error, _("an Atari or DOS 1 volume cannot be resized"));
    bool ok = platter_inventory_take(&stock, job, error);
    if (ok && !choose(&stock, job->size_bytes, &layout)) {
        *least_bytes =
            job->size_bytes < job->volume->size_bytes ? platter_inventory_least(&stock, fits) : 0;
        ok = platter_fail(error, _("no layout of %s holds these files"),
                          platter_size_format(job->size_bytes).text);
    }
    if (new_floppy(job) != NULL)
        layout.media = new_floppy(job)->media;
    ok = ok && rewrite(&stock, &layout, plan, error);
    platter_inventory_free(&stock);
    return ok;
}
