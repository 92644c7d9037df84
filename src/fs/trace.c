/* Telling where a volume lies from one of its sectors. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/kinds.h"

typedef struct {
    uint32_t at; /* from the volume's start */
    uint8_t bytes;
} figure;

/* Kinds without operations. libblkid names them, and before version 2.39 gives no sizes. */
static const struct {
    const char *type, *magic;
    uint32_t magic_at;
    figure count, unit; /* without a count, nothing says where it ends */
    uint32_t unit_bytes, extra_units;
    bool big_endian;
    uint8_t code;
    figure before; /* units that come before those counted */
} others[] = {
    {"xfs", "XFSB", 0, {8, 8}, {4, 4}, 0, 0, true, 0x83, {0}},
    {"btrfs", "_BHRfS_M", 65600, {65745, 8}, {0}, 1, 0, false, 0x83, {0}},
    {"swap", "SWAPSPACE2", 4086, {1028, 4}, {0}, 4096, 1, false, 0x82, {0}},
    {"f2fs", "\x10\x20\xF5\xF2", 1024, {1060, 8}, {0}, 4096, 0, false, 0x83, {0}},
    {"squashfs", "hsqs", 0, {40, 8}, {0}, 1, 0, false, 0x83, {0}},
    {"hfsplus", "H+", 1024, {1068, 4}, {1064, 4}, 0, 0, true, 0xAF, {0}},
    {"LVM2_member", "LABELONE", 512, {576, 8}, {0}, 1, 0, false, 0x8E, {0}},
    {"crypto_LUKS", "LUKS\xBA\xBE", 0, {0}, {0}, 0, 0, false, 0x83, {0}},
    {"BitLocker", "-FVE-FS-", 3, {0}, {0}, 0, 0, false, 0x07, {0}},
    {"BitLocker", "\x3B\xD6\x67\x49\x29\x2E", 424, {0}, {0}, 0, 0, false, 0x07, {0}}, /* To Go */
    {"linux_raid_member", "\xFC\x4E\x2B\xA9", 4096, {4232, 8}, {0}, 512, 0, false, 0xFD, {4224, 8}},
    {"iso9660", "\1CD001", 32768, {32848, 4}, {0}, 2048, 0, false, 0x83, {0}},
};

bool platter_candidate_place(const platter_clue *clue, uint64_t back, uint64_t size_bytes,
                             platter_candidate *candidate, platter_region *region)
{
    const platter_region *room = &clue->room;
    if (back > clue->offset - room->offset_bytes)
        return false;
    *region = (platter_region){room->disk, clue->offset - back, size_bytes};
    candidate->offset_bytes = region->offset_bytes;
    candidate->size_bytes = size_bytes;
    return region->offset_bytes % room->disk->sector_bytes == 0 && size_bytes > back &&
           size_bytes <= room->offset_bytes + room->size_bytes - region->offset_bytes;
}

bool platter_candidate_take_spare(const platter_clue *clue, size_t length,
                                  platter_candidate *candidate)
{
    uint8_t bytes[PLATTER_BOOT_RECORD_MAX];
    platter_error ignored;
    candidate->basis = PLATTER_BY_SPARE;
    return platter_disk_read(clue->room.disk, clue->offset, bytes, length, &ignored) &&
           platter_plan_patch(&candidate->mends, candidate->offset_bytes, bytes, length, &ignored);
}

static uint64_t read_figure(platter_disk *disk, uint64_t start, figure where, bool big_endian)
{
    uint8_t bytes[8];
    uint64_t value = 0;
    platter_error ignored;
    if (!platter_disk_read(disk, start + where.at, bytes, where.bytes, &ignored))
        return 0;
    for (size_t i = 0; i < where.bytes; i++)
        value = value << 8 | bytes[big_endian ? i : where.bytes - 1 - i];
    return value;
}

/* 0 if it cannot be told. */
static uint64_t read_size(platter_disk *disk, uint64_t start, size_t kind)
{
    const bool big = others[kind].big_endian;
    uint64_t size_bytes;
    return others[kind].count.bytes == 0 ||
                   __builtin_mul_overflow(read_figure(disk, start, others[kind].count, big) +
                                              others[kind].extra_units +
                                              read_figure(disk, start, others[kind].before, big),
                                          read_figure(disk, start, others[kind].unit, big) +
                                              others[kind].unit_bytes,
                                          &size_bytes) ||
                   size_bytes > INT64_MAX / 2
               ? 0
               : size_bytes;
}

bool platter_volume_holds_volumes(const platter_volume *volume)
{
    return strstr(volume->type, "_member") != NULL || strcmp(volume->type, "iso9660") == 0 ||
           strcmp(volume->type, "udf") == 0;
}

uint64_t platter_volume_own_size(const platter_region *region, const platter_volume *volume)
{
    for (size_t kind = 0; volume->size_bytes == 0 && kind < COUNT_OF(others); kind++)
        if (strcmp(volume->type, others[kind].type) == 0)
            return read_size(region->disk, region->offset_bytes, kind);
    return volume->size_bytes <= INT64_MAX / 2 ? volume->size_bytes : 0;
}

/* The others are left out on purpose. HFS+ is also found from its partition's end, and behind a
 * squashfs or an ISO there may be an overlay or a hash tree that nothing tells of. */
uint64_t platter_volume_room_needed(const platter_region *region, const platter_volume *volume)
{
    static const char *const types[] = {"xfs", "btrfs", "f2fs", "LVM2_member", "linux_raid_member"};
    bool ends_there = false;
    for (size_t i = 0; i < COUNT_OF(types); i++)
        ends_there |= strcmp(volume->type, types[i]) == 0;
    for (size_t kind = 0; ends_there && kind < COUNT_OF(others); kind++) {
        const size_t length = strlen(others[kind].magic);
        char magic[16];
        platter_error ignored;
        /* RAID and LVM have other layouts too. */
        if (strcmp(volume->type, others[kind].type) == 0 &&
            platter_region_read(region, others[kind].magic_at, magic, length, &ignored) &&
            memcmp(magic, others[kind].magic, length) == 0)
            return read_size(region->disk, region->offset_bytes, kind);
    }
    return 0;
}

/* Btrfs has two mirrors of its superblock, XFS one in each group, and HFS+ one near its end. */
void platter_others_add_remnants(const platter_region *region, const platter_volume *volume,
                                 platter_spans *sectors)
{
    enum { MOST_GROUPS = 1 << 16 };
    const uint64_t start = region->offset_bytes;
    if (strcmp(volume->type, "btrfs") == 0) {
        platter_remnants_add(sectors, region, 64 * MIB);
        platter_remnants_add(sectors, region, 256 * GIB);
    }
    if (strcmp(volume->type, "hfsplus") == 0)
        platter_remnants_add(sectors, region, region->size_bytes - KIB);
    if (strcmp(volume->type, "xfs") != 0)
        return;
    const uint64_t group_bytes = read_figure(region->disk, start, (figure){4, 4}, true) *
                                 read_figure(region->disk, start, (figure){84, 4}, true),
                   groups =
                       MIN(read_figure(region->disk, start, (figure){88, 4}, true), MOST_GROUPS);
    for (uint64_t group = 1; group < groups; group++)
        platter_remnants_add(sectors, region, group * group_bytes);
}

static bool trace_other(const platter_clue *clue, size_t kind, platter_candidate *candidate)
{
    const uint64_t back = round_down(others[kind].magic_at, PLATTER_SECTOR_MIN),
                   start = clue->offset - MIN(back, clue->offset);
    platter_disk *disk = clue->room.disk;
    platter_region region;
    uint64_t size_bytes = clue->room.offset_bytes + clue->room.size_bytes - start;
    candidate->is_unsized = others[kind].count.bytes == 0;
    candidate->slack_bytes =
        candidate->is_unsized ? size_bytes - MIN(size_bytes, PLATTER_UNSIZED_BYTES) : 0;
    if (!candidate->is_unsized)
        size_bytes = read_size(disk, start, kind);
    /* Each group of an XFS starts with a superblock, and its number is in the next sector. */
    return platter_candidate_place(clue, back, size_bytes, candidate, &region) &&
           (strcmp(others[kind].type, "xfs") != 0 ||
            read_figure(disk, start + read_figure(disk, start, (figure){102, 2}, true),
                        (figure){8, 4}, true) == 0);
}

bool platter_fs_trace(const platter_clue *clue, platter_candidate *candidate)
{
    const platter_fs_ops *ops;
    *candidate = (platter_candidate){0};
    platter_plan_init(&candidate->mends, clue->room.disk);
    for (size_t i = 0; (ops = platter_fs_ops_at(i)) != NULL; i++) {
        if (ops->trace != NULL && ops->trace(clue, candidate))
            return true;
        platter_plan_truncate(&candidate->mends, 0);
        candidate->basis = PLATTER_BY_ITSELF;
        candidate->slack_bytes = 0;
    }
    for (size_t kind = 0; kind < COUNT_OF(others); kind++) {
        const uint8_t *at = clue->sector + others[kind].magic_at % PLATTER_SECTOR_MIN;
        if (*at == (uint8_t)others[kind].magic[0] &&
            memcmp(at, others[kind].magic, strlen(others[kind].magic)) == 0 &&
            trace_other(clue, kind, candidate))
            return true;
    }
    platter_plan_free(&candidate->mends);
    return false;
}

uint8_t platter_volume_type_code(const platter_volume *volume, uint64_t sector_count,
                                 bool beyond_chs)
{
    if (volume->fs != PLATTER_FS_NONE)
        return platter_fs_type_code(volume->fs, sector_count, beyond_chs);
    for (size_t kind = 0; kind < COUNT_OF(others); kind++)
        if (strcmp(volume->type, others[kind].type) == 0)
            return others[kind].code;
    return 0x83;
}

static bool add_name(void *context, const char *path, const platter_entry *entry,
                     platter_error *error)
{
    platter_notes *names = context;
    (void)path;
    (void)error;
    if (names->lines.count < PLATTER_SAMPLE_NAMES)
        platter_notes_add(names, PLATTER_NOTE_DETAIL, "%s%s", entry->name,
                          platter_entry_is_folder(entry) ? "/" : "");
    return true;
}

void platter_volume_sample_root(const platter_region *region, uint32_t codepage,
                                platter_notes *names)
{
    const platter_stamp stamp = {0};
    platter_entry root;
    platter_error ignored;
    platter_files *files = platter_files_open(region, codepage, &stamp, NULL, &ignored);
    if (files != NULL && platter_files_find(files, "/", &root, &ignored))
        (void)platter_files_walk(files, &root, &(platter_walk){.visit = add_name, .context = names},
                                 &ignored);
    platter_files_close(files);
}
