/* Folders in memory: loading them, and finding room in them. */
#include "base/common.h"
#include "fs/files/engine.h"

/* Of all the folders above one that is being read. */
#define MOST_HELD_BYTES (32 * MIB)

const platter_entry platter_root_entry = {
    .name = "/", .attributes = PLATTER_FOLDER, .is_root = true};

uint8_t *platter_folder_slot(const folder *in, uint32_t slot)
{
    return in->slots + (size_t)slot * SLOT_BYTES;
}

bool platter_folder_reserve(folder *in, uint32_t slots, platter_error *error)
{
    if (slots <= in->capacity && in->slots != NULL)
        return true;
    const uint32_t capacity = MAX(MAX(slots, in->capacity + in->capacity / 2), 16);
    uint8_t *grown = reallocarray(in->slots, capacity, SLOT_BYTES);
    if (grown == NULL)
        return platter_fail_memory(error);
    memset(grown + (size_t)in->capacity * SLOT_BYTES, 0,
           (size_t)(capacity - in->capacity) * SLOT_BYTES);
    in->slots = grown;
    in->capacity = capacity;
    return true;
}

/* A chain that loops has been round more than once before that is noticed. */
static void drop_repeats(platter_runs *runs)
{
    runs->count = MIN(runs->count, 4096);
    for (size_t i = 1; i < runs->count; i++) {
        for (size_t k = 0; k < i; k++) {
            const platter_run a = runs->items[i], b = runs->items[k];
            if (a.first < b.first + b.count && b.first < a.first + a.count)
                runs->count = i;
        }
    }
}

/* Finds where the folder lies, and how many slots it has there. */
static bool locate(platter_files *files, const platter_entry *entry, bool strict, folder *loaded,
                   platter_error *error)
{
    loaded->is_root = entry->is_root;
    loaded->contiguous = entry->contiguous;
    loaded->cut_short = !platter_files_runs(files, entry, &loaded->runs, error);
    if (loaded->cut_short && (strict || loaded->runs.count == 0))
        return false;
    if (loaded->cut_short)
        drop_repeats(&loaded->runs);
    const uint64_t per_cluster = files->cluster_bytes / SLOT_BYTES;
    const uint64_t slots = entry->is_root && files->root_cluster == 0
                               ? files->root_slots
                               : platter_runs_total(&loaded->runs) * per_cluster;
    loaded->disk_slots = (uint32_t)slots;
    return slots <= round_up(files->ops->most_slots, per_cluster) ||
           platter_fail(error, _("the folder is larger than the limit of %u entries"),
                        files->ops->most_slots);
}

/* Reads the next slots after the first `have`, without leaving their cluster. Says how many. */
static uint32_t read_slots(platter_files *files, folder *loaded, uint32_t have,
                           platter_error *error)
{
    const uint32_t piece = (uint32_t)MIN(files->cluster_bytes, 32 * KIB) / SLOT_BYTES;
    const uint32_t count =
        (uint32_t)round_up(MIN(piece, loaded->disk_slots - have), PLATTER_SECTOR_MIN / SLOT_BYTES);
    const uint64_t offset =
        platter_folder_slot_offset(files, loaded, have) - files->region.offset_bytes;
    return platter_folder_reserve(loaded, have + count, error) &&
                   platter_region_read(&files->region, offset, platter_folder_slot(loaded, have),
                                       (size_t)count * SLOT_BYTES, error)
               ? count
               : 0;
}

bool platter_folder_peek(platter_files *files, const platter_entry *entry, size_t held_slots,
                         folder *loaded, platter_error *error)
{
    if (!locate(files, entry, false, loaded, error) || !platter_folder_reserve(loaded, 0, error))
        return false;
    for (uint32_t have = 0, count; loaded->end == have && have < loaded->disk_slots;) {
        if (held_slots + have > MOST_HELD_BYTES / SLOT_BYTES)
            return platter_fail(
                error, _("the folders on this path are together larger than the limit of %s"),
                platter_size_format(MOST_HELD_BYTES).text);
        if ((count = read_slots(files, loaded, have, error)) == 0)
            return false;
        for (have += count; loaded->end < MIN(have, loaded->disk_slots) &&
                            *platter_folder_slot(loaded, loaded->end) != 0;)
            loaded->end++;
    }
    return true;
}

static bool load_for_editing(platter_files *files, const platter_entry *entry, folder *loaded,
                             platter_error *error)
{
    if (!locate(files, entry, true, loaded, error) ||
        !platter_folder_reserve(loaded, loaded->disk_slots, error))
        return false;
    size_t have = 0;
    for (uint32_t count; have < loaded->disk_slots; have += count)
        if ((count = read_slots(files, loaded, (uint32_t)have, error)) == 0)
            return false;
    if ((loaded->original = malloc(have * SLOT_BYTES + 1)) == NULL)
        return platter_fail_memory(error);
    memcpy(loaded->original, loaded->slots, have * SLOT_BYTES);
    while (loaded->end < loaded->disk_slots && *platter_folder_slot(loaded, loaded->end) != 0)
        loaded->end++;
    /* Old bytes after the end mark would come to life when an entry takes its place. */
    memset(platter_folder_slot(loaded, loaded->end), 0,
           (size_t)(loaded->disk_slots - loaded->end) * SLOT_BYTES);
    return true;
}
void platter_folder_free(folder *target)
{
    free(target->slots);
    free(target->original);
    free(target->runs.items);
    free(target->keys);
    *target = (folder){0};
}

folder *platter_folder_keep(platter_files *files, folder *parent, uint32_t slot,
                            platter_error *error)
{
    folder *kept = calloc(1, sizeof *kept);
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): the list holds pointers */
    folder **place = kept != NULL ? PLATTER_APPEND(&files->folders) : NULL;
    if (place == NULL) {
        free(kept);
        platter_error_memory(error);
        return NULL;
    }
    *kept = (folder){.parent = parent, .slot_in_parent = slot};
    return *place = kept;
}

folder *platter_folder_open(platter_files *files, folder *parent, const platter_entry *entry,
                            platter_error *error)
{
    for (size_t i = 0; i < files->folders.count; i++) {
        folder *known = files->folders.items[i];
        if (known->parent == parent && known->slot_in_parent == entry->slot)
            return known;
    }
    folder *opened = platter_folder_keep(files, parent, entry->slot, error);
    if (opened == NULL)
        return NULL;
    size_t held_slots = 0;
    for (const folder *above = parent; above != NULL; above = above->parent)
        held_slots += above->capacity;
    bool ok = files->plan != NULL ? load_for_editing(files, entry, opened, error)
                                  : platter_folder_peek(files, entry, held_slots, opened, error);
    for (const folder *above = parent; ok && above != NULL; above = above->parent)
        if (above->runs.count > 0 && above->runs.items[0].first == entry->first_cluster)
            ok = platter_fail(error, _("the folder loops back to one that was already read"));
    if (ok)
        return opened;
    files->folders.count--;
    platter_folder_free(opened);
    free(opened);
    platter_error_prefix(error, "%s", entry->name);
    return NULL;
}

/* A slot that this change has freed is not used again by it: a cut must find old or new. */
static bool is_available(const platter_files *files, const folder *in, uint32_t slot)
{
    if (slot >= in->end)
        return true;
    const bool was_free = in->original == NULL || slot >= in->disk_slots ||
                          files->ops->is_free(in->original + (size_t)slot * SLOT_BYTES);
    return was_free && files->ops->is_free(platter_folder_slot(in, slot));
}

bool platter_folder_find_room(const platter_files *files, folder *in, uint32_t count,
                              uint32_t *slot, platter_error *error)
{
    uint32_t start = in->search_from[count];
    for (uint32_t have = 0; have < count;) {
        if (is_available(files, in, start + have) && files->ops->may_start(start, count)) {
            have++;
        } else {
            start += have + 1;
            have = 0;
        }
    }
    if (in->is_root && files->root_cluster == 0 && start + count > files->root_slots)
        return platter_fail(
            error,
            _("the root directory is full: it has %u entries, and long names take several; use a subfolder, or format with more (-r) or as FAT32"),
            files->root_slots);
    if (start + count > files->ops->most_slots)
        return platter_fail(
            error, _("the folder is full: it can have %u entries, and long names take several"),
            files->ops->most_slots);
    if (!platter_folder_reserve(in, start + count, error))
        return false;
    /* A slot that was stepped over must not stay the end mark. */
    for (; in->end < start; in->end++)
        files->ops->erase(platter_folder_slot(in, in->end));
    memset(platter_folder_slot(in, start), 0, (size_t)count * SLOT_BYTES);
    in->end = MAX(in->end, start + count);
    in->search_from[count] = start + count;
    *slot = start;
    return true;
}

void platter_folder_erase(const platter_files *files, folder *in, const platter_entry *entry)
{
    for (uint32_t i = 0; i < entry->slot_count; i++)
        files->ops->erase(platter_folder_slot(in, entry->slot + i));
}

uint64_t platter_folder_slot_offset(const platter_files *files, const folder *in, uint32_t slot)
{
    uint64_t skip = (uint64_t)slot * SLOT_BYTES;
    for (size_t i = 0; i < in->runs.count; i++) {
        const uint64_t length = (uint64_t)in->runs.items[i].count * files->cluster_bytes;
        if (skip < length)
            return files->region.offset_bytes +
                   platter_cluster_offset(files, in->runs.items[i].first) + skip;
        skip -= length;
    }
    return files->region.offset_bytes + files->root_offset + skip;
}
