/* Finding a FAT volume by its boot sector or the spare, or rebuilding that from a FAT. */
#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "fs/fat/ondisk.h"
#include "fs/fat/parts.h"

#define SECTOR ((uint64_t)PLATTER_SECTOR_MIN)

/* All in sectors of 512 bytes, counted from the start of the disk. */
typedef struct {
    const platter_clue *clue;
    bool fat32;
    uint64_t start, room_end;
    uint64_t first_fat, fat_sectors, root;
    uint32_t fat_count;
    uint8_t label[PLATTER_FAT_NAME_BYTES];
} remains;

static bool read_sector(const platter_clue *clue, uint64_t lba, uint8_t *sector)
{
    platter_error ignored;
    return lba * SECTOR >= clue->room.offset_bytes &&
           platter_region_read(&clue->room, lba * SECTOR - clue->room.offset_bytes, sector, SECTOR,
                               &ignored);
}

static bool starts_a_fat(const uint8_t *sector)
{
    return sector[1] == 0xFF && sector[2] == 0xFF && (sector[0] == 0xF0 || sector[0] >= 0xF8);
}

static bool trace_boot_sector(const platter_clue *clue, platter_candidate *candidate)
{
    platter_fat_boot boot;
    platter_region region;
    platter_error ignored;
    if (!platter_fat_decode(clue->sector, &boot, &ignored))
        return false;
    const platter_fat_layout *layout = &boot.layout;
    const uint64_t unit = layout->sector_bytes;
    for (uint64_t back = 0;; back = boot.backup_sector * unit) {
        for (uint64_t copy = 0;
             copy < layout->fat_count &&
             platter_candidate_place(clue, back, layout->total_sectors * unit, candidate, &region);
             copy++) {
            uint8_t head[3];
            if (platter_region_read(&region,
                                    (layout->reserved_sectors + copy * layout->fat_sectors) * unit,
                                    head, sizeof head, &ignored) &&
                starts_a_fat(head) && head[0] == layout->media)
                return back == 0 || platter_candidate_take_spare(clue, SECTOR, candidate);
        }
        if (back != 0 || boot.backup_sector == 0)
            return false;
    }
}

/* Whether it holds directory entries up to the first empty one, and one of them is a name. */
static bool is_directory(const uint8_t *sector)
{
    bool named = false;
    for (const uint8_t *slot = sector; slot < sector + SECTOR && slot[0] != 0;
         slot += FAT_SLOT_BYTES) {
        const bool long_name = slot[11] == 0x0F;
        for (size_t i = 1; i < PLATTER_FAT_NAME_BYTES && !long_name; i++)
            if (slot[i] < ' ' ||
                (slot[i] >= 'a' && slot[i] <= 'z' && !(slot[11] & FAT_ATTRIBUTE_LABEL)))
                return false;
        if (long_name ? slot[12] != 0 || get16(slot + 26) != 0 : slot[11] >= 0x40)
            return false;
        named |= !long_name;
    }
    return named;
}

/* Goes along the FATs to the root directory. Says whether this is a FAT at all. */
static bool find_root(remains *found)
{
    enum { LONGEST_FAT16 = 512, LONGEST_FAT32 = 1 << 21, BLOCK_SECTORS = 64 };
    const platter_clue *clue = found->clue;
    const uint64_t first = clue->offset / SECTOR;
    uint64_t end = MIN(found->room_end,
                       first + 2 * (uint64_t)(found->fat32 ? LONGEST_FAT32 : LONGEST_FAT16) + 1),
             twin = 0;
    uint8_t block[BLOCK_SECTORS * PLATTER_SECTOR_MIN];
    platter_error ignored;
    for (uint64_t lba = first + 1; lba < end; lba++) {
        const uint64_t index = (lba - first - 1) % BLOCK_SECTORS;
        const uint8_t *sector = block + index * SECTOR;
        if (index == 0 &&
            !platter_disk_read(clue->room.disk, lba * SECTOR, block,
                               (size_t)(MIN(BLOCK_SECTORS, end - lba) * SECTOR), &ignored))
            break;
        if (is_directory(sector)) {
            found->root = twin == 0 || lba == 2 * twin - first ? lba : 0;
            found->fat_count = twin != 0 ? 2 : 1;
            for (const uint8_t *slot = sector; slot < sector + SECTOR; slot += FAT_SLOT_BYTES)
                if ((slot[11] & 0x1F) == FAT_ATTRIBUTE_LABEL && slot[0] != FAT_DELETED)
                    memcpy(found->label, slot, sizeof found->label);
            return true;
        }
        if (twin == 0 && memcmp(sector, clue->sector, SECTOR) == 0) {
            twin = lba;
            end = MIN(end, 2 * twin - first + 1);
        } else if (found->fat32 && (sector[3] | sector[7] | sector[11] | sector[511]) > 0x0F &&
                   !starts_a_fat(sector)) {
            break;
        }
    }
    return twin != 0;
}

/* The start that leaves the likeliest reserved area before a FAT here, and how unlikely that is. */
static uint64_t choose_start(const remains *found, uint64_t first_fat, uint64_t *start)
{
    const platter_clue *clue = found->clue;
    const uint64_t floor = clue->room.offset_bytes / SECTOR, last = first_fat - 1,
                   cylinder = round_down(last, UINT64_C(255) * 63),
                   own = round_down(last, (uint64_t)clue->geometry.heads * clue->geometry.sectors),
                   usual = found->fat32 ? 32 : 1,
                   starts[] = {round_down(last, MIB / SECTOR), cylinder + 63, cylinder,
                               own + clue->geometry.sectors,   own,           floor};
    uint64_t best = UINT64_MAX;
    for (size_t i = clue->room_is_exact ? COUNT_OF(starts) - 1 : 0; i < COUNT_OF(starts); i++) {
        /* Sector 0 is aligned to everything, and nearly always a table's. */
        const uint64_t reserved = first_fat - starts[i],
                       doubt = reserved == usual ? 0
                                                 : 1 + reserved / 512 * 8 +
                                                       (starts[i] == 0 ? COUNT_OF(starts) : i);
        if (starts[i] >= floor && starts[i] < first_fat - found->fat32 && reserved <= UINT16_MAX &&
            doubt < best) {
            best = doubt;
            *start = starts[i];
        }
    }
    return best;
}

/* A FAT without a twin is nearly always the second, and the first is then made from it. */
static bool place_fats(remains *found, platter_plan *mends)
{
    const uint64_t seen = found->clue->offset / SECTOR;
    uint64_t earlier = 0;
    found->first_fat = seen;
    found->fat_sectors = (found->root - seen) / found->fat_count;
    const uint64_t doubt = seen > 0 ? choose_start(found, seen, &found->start) : UINT64_MAX;
    if (found->fat_count == 2 || seen <= found->fat_sectors ||
        choose_start(found, seen - found->fat_sectors, &earlier) >= MAX(doubt, 1))
        return doubt != UINT64_MAX;
    found->start = earlier;
    found->first_fat -= found->fat_sectors;
    found->fat_count = 2;
    uint8_t block[128 * PLATTER_SECTOR_MIN];
    platter_error ignored;
    for (uint64_t done = 0; done < found->fat_sectors * SECTOR; done += sizeof block) {
        const size_t length = (size_t)MIN(sizeof block, found->fat_sectors * SECTOR - done);
        if (!platter_disk_read(mends->disk, seen * SECTOR + done, block, length, &ignored) ||
            !platter_plan_patch(mends, found->first_fat * SECTOR + done, block, length, &ignored))
            return false;
    }
    return true;
}

/* Adds a boot sector with these figures. `*fills` says whether its FAT suits the whole room. */
static bool try_layout(const remains *found, platter_fs fs, uint32_t cluster_sectors,
                       uint32_t root_sectors, platter_candidate *candidate, bool *fills)
{
    const uint64_t data = found->root + root_sectors, base = found->start * SECTOR,
                   most = fs == PLATTER_FS_FAT12 ? FAT12_MOST_CLUSTERS
                          : found->fat32         ? FAT32_MOST_CLUSTERS
                                                 : FAT16_MOST_CLUSTERS,
                   entries =
                       MIN(found->fat_sectors * SECTOR * 8 / platter_fat_entry_bits(fs) - 2, most),
                   room = found->room_end - MIN(data, found->room_end),
                   total = data - found->start + MIN(room, (entries + 1) * cluster_sectors - 1);
    const platter_clue *clue = found->clue;
    *fills =
        room / cluster_sectors <= entries + entries / 64 && room / cluster_sectors > entries / 2;
    platter_fat_boot boot = {
        .layout = {fs, PLATTER_SECTOR_MIN, (uint32_t)total, cluster_sectors,
                   (uint32_t)(found->first_fat - found->start), found->fat_count,
                   (uint32_t)found->fat_sectors, root_sectors * 16, .media = clue->sector[0]},
        .geometry = clue->geometry,
        .hidden_sectors = found->start <= UINT32_MAX ? (uint32_t)found->start : 0,

        .drive = clue->sector[0] == 0xF8 ? 0x80 : 0,
        .serial = (uint32_t)platter_checksum_hash(clue->offset, clue->sector, SECTOR),
        .root_cluster = 2,
        .info_sector = 1,
        .backup_sector = found->fat32 && found->first_fat - found->start > 6 ? 6 : 0};
    uint8_t sector[PLATTER_SECTOR_MIN], info[PLATTER_SECTOR_MIN];
    platter_error ignored;
    put_padded(boot.oem, sizeof boot.oem, PLATTER_FAT_DOS_OEM);
    memcpy(boot.label, found->label, sizeof boot.label);
    platter_fat_encode(&boot, sector);
    if (total > UINT32_MAX || !platter_fat_decode(sector, &boot, &ignored) || boot.layout.fs != fs)
        return false;
    platter_fat_encode_info(info, UINT32_MAX, 2);
    if (found->fat32)
        platter_plan_write(&candidate->mends, base + SECTOR, info, sizeof info);
    if (boot.backup_sector != 0)
        platter_plan_write(&candidate->mends, base + boot.backup_sector * SECTOR, sector,
                           sizeof sector);
    platter_plan_barrier(&candidate->mends);
    platter_plan_write(&candidate->mends, base, sector, sizeof sector);
    candidate->offset_bytes = base;
    candidate->size_bytes = total * SECTOR;
    return platter_fat_fits(&candidate->mends,
                            &(platter_region){clue->room.disk, base, total * SECTOR},
                            clue->codepage);
}

/* How far a fixed root directory could reach: to the first sector that is neither its nor blank. */
static uint32_t measure_root(const remains *found)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    uint32_t count = 1;
    while (count <= 256 && read_sector(found->clue, found->root + count, sector) &&
           (all_zero(sector, sizeof sector) || (is_directory(sector) && sector[0] != '.')))
        count++;
    return count;
}

/* With no folder to bear it out, the root's size is taken from where the data starts if that is a
 * usual size, and is otherwise the usual 512 entries. Leaves the boot sector in the mends. */
static bool try_clusters(const remains *found, uint32_t cluster_sectors,
                         platter_candidate *candidate, bool *fills)
{
    const size_t step_count = candidate->mends.steps.count;
    const uint32_t reach = found->fat32 ? 0 : measure_root(found),
                   sizes[] = {reach < 32 || reach == cluster_sectors ? reach : 32, reach,
                              cluster_sectors, 14, 7};
    for (size_t i = 0; i < (found->fat32 ? 1 : COUNT_OF(sizes)); i++) {
        for (int wide = found->fat32; wide < 2 && sizes[i] <= reach; wide++) {
            if (try_layout(found,
                           found->fat32 ? PLATTER_FS_FAT32
                           : wide       ? PLATTER_FS_FAT16
                                        : PLATTER_FS_FAT12,
                           cluster_sectors, sizes[i], candidate, fills))
                return true;
            platter_plan_truncate(&candidate->mends, step_count);
        }
    }
    return false;
}

/* Small files in the root fit several cluster sizes, and a wrong one would give wrong contents. So
 * there must be just one that fits, or just one that also suits the room. */
static bool rebuild(remains *found, platter_candidate *candidate)
{
    if (found->root == 0 || found->clue->room.disk->sector_bytes != SECTOR ||
        !place_fats(found, &candidate->mends))
        return false;
    const size_t step_count = candidate->mends.steps.count;
    uint32_t fitting = 0, filling = 0;
    bool fills;
    for (uint32_t cluster_sectors = 1; cluster_sectors <= 128; cluster_sectors *= 2) {
        if (try_clusters(found, cluster_sectors, candidate, &fills)) {
            fitting |= cluster_sectors;
            filling |= fills ? cluster_sectors : 0;
        }
        platter_plan_truncate(&candidate->mends, step_count);
    }
    const uint32_t chosen = is_power_of_two(fitting) ? fitting : filling;
    if (!is_power_of_two(chosen) || !try_clusters(found, chosen, candidate, &fills))
        return false;
    /* Formatters round the FAT up, and may have left its last part unused. */
    candidate->slack_bytes = MIN(candidate->size_bytes / 8, candidate->size_bytes / 64 + 8 * MIB);
    return true;
}

bool platter_fat_trace(const platter_clue *clue, platter_candidate *candidate)
{
    const uint8_t *sector = clue->sector;
    if (sector[0] == 0xEB || sector[0] == 0xE9)
        return trace_boot_sector(clue, candidate);
    if (clue->heads_only)
        return false;
    if (sector[0] == '.' &&
        memcmp(sector + FAT_SLOT_BYTES, "..         ", PLATTER_FAT_NAME_BYTES) == 0) {
        candidate->basis = PLATTER_BY_TRACES;
        return true;
    }
    if (!starts_a_fat(sector) || sector[0] > 0xF9)
        return false;
    remains found = {.clue = clue,
                     .fat32 = sector[3] == 0x0F && get16(sector + 5) == 0xFFFF,
                     .room_end = (clue->room.offset_bytes + clue->room.size_bytes) / SECTOR};
    memcpy(found.label, FAT_NO_LABEL, sizeof found.label);
    if (!find_root(&found))
        return false;
    candidate->basis = rebuild(&found, candidate) ? PLATTER_BY_FATS : PLATTER_BY_TRACES;
    return true;
}
