/* exFAT's side of the file interface. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/entries.h"
#include "fs/exfat/parts.h"

/* An update changes a set's first two slots, and its checksum covers both. And other readers
 * cannot follow a set across three clusters, which may be as small as sectors. */
static bool may_start(uint32_t slot, uint32_t count)
{
    const uint32_t per_sector = PLATTER_SECTOR_MIN / SLOT_BYTES, place = slot % per_sector;
    return place + MIN(count, 2) <= per_sector && place + count <= 2 * per_sector;
}

static bool is_free(const uint8_t *slot)
{
    return (slot[0] & EXFAT_IN_USE) == 0;
}

static void erase(uint8_t *slot)
{
    slot[0] = (slot[0] != 0 ? slot[0] : EXFAT_NAME) & ~EXFAT_IN_USE & 0xFF;
}

/* A set that spans sectors is whole whenever its first slot is in use: that slot comes last and
 * goes first. And a successor appears before the old file goes. */
static size_t stage_of(const uint8_t *before, const uint8_t *after)
{
    if (is_free(before))
        return is_free(after) || (after[0] & EXFAT_SECONDARY) ? 0 : 1;
    if (!is_free(after))
        return 1;
    return before[0] & EXFAT_SECONDARY ? 3 : 2;
}

static void inherit(uint8_t *slots, uint32_t count, const uint8_t *old, uint32_t old_count,
                    uint8_t attributes)
{
    (void)old_count;
    /* Only the name's length and hash, in the stream's entry, stay. */
    memmove(slots + 4, old + 4, SLOT_BYTES - 4 + 2);
    memmove(slots + SLOT_BYTES + 8, old + SLOT_BYTES + 8, SLOT_BYTES - 8);
    slots[4] = attributes;
    platter_exfat_seal_set(slots, count);
}

static void get_label(platter_files *files, const folder *root, char *label)
{
    (void)files;
    const uint8_t *slot = platter_exfat_find_slot(root, EXFAT_LABEL);
    uint16_t units[EXFAT_LABEL_UNITS];
    if (slot == NULL)
        return;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        units[i] = get16(slot + 2 + 2 * i);
    platter_text_from_utf16(units, MIN(slot[1], COUNT_OF(units)), label);
}

static bool set_label(platter_files *files, folder *root, const char *label, platter_error *error)
{
    uint8_t *slot = platter_exfat_find_slot(root, EXFAT_LABEL);
    uint32_t index;
    if (slot == NULL && !platter_folder_find_room(files, root, 1, &index, error))
        return false;
    return platter_exfat_encode_label(label, slot != NULL ? slot : platter_folder_slot(root, index),
                                      error);
}

static bool count_free(platter_files *files, uint64_t *clusters, platter_error *error)
{
    const uint64_t page_bits = UINT64_C(8) * ALLOC_PAGE_BYTES;
    if (files->cluster_count > 256 * MIB || files->bitmap.bits == 0)
        return false;
    *clusters = files->cluster_count;
    for (uint64_t first = 0; first < files->cluster_count; first += page_bits) {
        const uint8_t *page = platter_alloc_table_page(&files->bitmap, first / page_bits, error);
        const uint64_t bits = MIN(page_bits, files->cluster_count - first);
        if (page == NULL)
            return false;
        *clusters -= platter_bitmap_count(page, bits);
    }
    return true;
}

static bool begin(platter_files *files, platter_error *error)
{
    const uint8_t flags =
        (uint8_t)((exfat_of(files)->boot.flags | EXFAT_DIRTY) & ~EXFAT_CLEAR_TO_ZERO);
    return platter_plan_patch(files->plan, files->region.offset_bytes + EXFAT_FLAGS_AT, &flags, 1,
                              error);
}

/* A volume that was dirty before stays so: only a full check may clear the flag. */
static bool finish(platter_files *files, platter_error *error)
{
    uint64_t free_clusters;
    uint8_t sector[PLATTER_SECTOR_MIN];
    if (!platter_region_read(&files->region, 0, sector, sizeof sector, error))
        return false;
    sector[EXFAT_FLAGS_AT] &= ~EXFAT_CLEAR_TO_ZERO & 0xFF;
    sector[EXFAT_PERCENT_AT] = 0xFF; /* unknown */
    if (count_free(files, &free_clusters, error))
        sector[EXFAT_PERCENT_AT] = (uint8_t)MIN(
            100, (files->cluster_count - free_clusters + files->claimed - files->released) * 100 /
                     files->cluster_count);
    platter_plan_barrier(files->plan);
    platter_plan_write(files->plan, files->region.offset_bytes, sector, sizeof sector);
    return true;
}

bool platter_exfat_check_boot(platter_files *files, platter_error *error)
{
    const uint32_t unit = exfat_of(files)->boot.sector_bytes;
    uint8_t bytes[PLATTER_BOOT_RECORD_MAX];
    if (!platter_region_read(&files->region, 0, bytes, (size_t)PLATTER_EXFAT_BOOT_SECTORS * unit,
                             error))
        return false;
    if (!platter_exfat_is_sealed(bytes, unit))
        return platter_fail(
            error,
            _("the volume is damaged: the checksum of its boot region is wrong; 'platter check --repair' mends that from the backup"));
    return bytes[105] == 1 ||
           platter_fail(error,
                        _("this is exFAT of revision %u.%02u, and platter knows only revision 1"),
                        bytes[105], bytes[104]);
}

static const uint8_t *find_system_slot(platter_files *files, uint8_t type, platter_entry *entry,
                                       platter_error *error)
{
    const folder *root = platter_folder_open(files, NULL, &platter_root_entry, error);
    const uint8_t *slot = root != NULL ? platter_exfat_find_slot(root, type) : NULL;
    if (root != NULL && slot == NULL)
        platter_error_set(error,
                          _("the root directory lacks the allocation bitmap or the up-case table"));
    return slot != NULL && platter_exfat_extra_at(slot, entry) ? slot : NULL;
}

bool platter_exfat_load_bitmap(platter_files *files, platter_error *error)
{
    platter_entry entry;
    if (files->bitmap.bits != 0)
        return true;
    if (find_system_slot(files, EXFAT_BITMAP, &entry, error) == NULL)
        return false;
    platter_runs runs = {0};

    bool ok = entry.size_bytes >= divide_up(files->cluster_count, 8)
                  ? platter_files_runs(files, &entry, &runs, error)
                  : platter_fail(error, _("it is damaged"));
    for (size_t i = 0; ok && i < runs.count; i++)
        ok = platter_alloc_table_extend(
            &files->bitmap, platter_cluster_offset(files, runs.items[i].first),
            (uint64_t)runs.items[i].count * files->cluster_bytes, error);
    free(runs.items);
    files->bitmap.bits = files->bitmap.mask = files->bitmap.copies = ok;
    return ok || platter_fail_in(error, _("the allocation bitmap"));
}

/* Name hashes must follow the volume's own table, whoever wrote it. */
bool platter_exfat_load_upcase(platter_files *files, platter_error *error)
{
    platter_entry entry;
    const uint8_t *slot = find_system_slot(files, EXFAT_UPCASE, &entry, error);
    if (slot == NULL)
        return false;
    const size_t units = EXFAT_UNITS, length = (size_t)MIN(entry.size_bytes, 2 * units);
    platter_runs runs = {0};
    uint8_t *stored = calloc(2, units);
    uint16_t *upcase = exfat_of(files)->upcase;
    bool ok = stored != NULL ? platter_files_runs(files, &entry, &runs, error) &&
                                   platter_runs_read(files, &runs, stored, length, error)
                             : platter_fail_memory(error);
    uint32_t sum = 0;
    for (size_t i = 0; ok && i < length; i++)
        sum = platter_exfat_sum(sum, stored[i]);
    ok = ok && ((sum == get32(slot + 4) && length == entry.size_bytes) ||
                platter_fail(error, _("it is damaged")));
    for (size_t unit = 0; ok && unit < units; unit++)
        upcase[unit] = (uint16_t)unit;
    for (size_t at = 0, unit = 0; ok && at + 1 < length && unit < units; at += 2) {
        if (get16(stored + at) == 0xFFFF && at + 3 < length)
            unit += get16(stored + (at += 2));
        else
            upcase[unit++] = get16(stored + at);
    }
    /* The specification fixes the first 128 units. */
    for (uint16_t unit = 0; ok && unit < 128; unit++)
        ok = upcase[unit] == platter_text_upper(unit) || platter_fail(error, _("it is damaged"));
    exfat_of(files)->has_upcase = ok;
    free(stored);
    free(runs.items);
    return ok || platter_fail_in(error, _("the up-case table"));
}

static bool open_volume(platter_files *files, platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    const platter_exfat_boot *boot = &exfat_of(files)->boot;
    if (!platter_region_read(&files->region, 0, sector, sizeof sector, error) ||
        !platter_exfat_decode(sector, &exfat_of(files)->boot, error))
        return false;
    if (boot->fat_count != 1)
        return platter_fail(error, _("this is TexFAT, with two FATs, which platter does not read"));
    if (files->plan != NULL && !platter_exfat_check_boot(files, error))
        return false;
    const uint64_t unit = boot->sector_bytes;

    files->table.bits = 32;
    files->table.mask = UINT32_MAX;
    files->table.copies = 1;
    files->cluster_bytes = boot->cluster_sectors * boot->sector_bytes;
    files->cluster_count = boot->cluster_count;
    files->data_offset = boot->data_sector * unit;
    files->root_cluster = boot->root_cluster;
    if (!platter_alloc_table_extend(&files->table, boot->fat_sector * unit,
                                    boot->fat_sectors * unit, error))
        return false;
    if (files->plan != NULL)
        return platter_exfat_load_bitmap(files, error) && platter_exfat_load_upcase(files, error);
    platter_error later;
    (void)platter_exfat_load_bitmap(files, &later);
    return true;
}

const files_ops platter_exfat_files_ops = {
    .state_bytes = sizeof(exfat_state),
    .open = open_volume,
    .exact_entries = true,
    .root_system_slots = 3,
    .most_slots = 24 * MIB / SLOT_BYTES, /* the format allows 256 MiB; a folder is held in memory */
    .most_file_bytes = UINT64_MAX,
    .decode = platter_exfat_decode_entry,
    .slots_for = platter_exfat_slots_for,
    .may_start = may_start,
    .encode = platter_exfat_encode_entry,
    .update = platter_exfat_update_entry,
    .is_free = is_free,
    .erase = erase,
    .inherit = inherit,
    .stage_of = stage_of,
    .get_label = get_label,
    .set_label = set_label,
    .count_free = count_free,
    .audit_entry = platter_exfat_audit_entry,
    .audit_folder = platter_exfat_audit_folder,
    .count_unreadable = platter_exfat_count_unreadable,
    .extra_at = platter_exfat_extra_at,
    .begin = begin,
    .finish = finish,
};
