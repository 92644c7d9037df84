/* Checking a FAT volume's folders and chains. Each cluster is visited once, or twice after a fault.
 */
#include "base/common.h"
#include "fs/fat/check.h"

typedef struct {
    platter_files *files;
    uint8_t *owned;
    platter_findings *findings;
    size_t held_slots;
    char path[(PLATTER_DEPTH_MAX + 2) * sizeof platter_root_entry.name];
} walker;

typedef struct {
    uint64_t hash;
    uint32_t slot;
} name_mark;

typedef PLATTER_LIST(name_mark) name_marks;

static bool chain_has(walker *state, uint32_t cluster, uint64_t length, uint32_t wanted, bool *has,
                      platter_error *error)
{
    for (*has = false; length > 0 && !*has; length--) {
        *has = cluster == wanted;
        if (!platter_ledger_get(&state->files->table, cluster, &cluster, error))
            return false;
    }
    return true;
}

/* `*sound` says whether the chain ends properly and is the entry's own. */
static bool check_chain(walker *state, const platter_entry *entry, bool *sound,
                        platter_error *error)
{
    platter_files *files = state->files;
    const char *path = entry->is_root ? "/" : state->path;
    const uint32_t first = entry->is_root ? files->root_cluster : entry->first_cluster;
    const uint64_t needed = divide_up(entry->size_bytes, files->cluster_bytes);
    uint64_t length = 0;
    uint32_t cluster = first;
    for (; platter_cluster_is_valid(files, cluster) && !is_owned(state->owned, cluster); length++) {
        state->owned[cluster / 8] |= (uint8_t)(1U << cluster % 8);
        if (!platter_ledger_get(&files->table, cluster, &cluster, error))
            return false;
    }
    const bool is_folder = platter_entry_is_folder(entry);
    bool loops;
    *sound = length > 0 ? cluster > platter_cluster_bad_mark(files)
                        : first == 0 && (entry->is_root || !is_folder);
    if (platter_cluster_is_valid(files, cluster)) {
        if (!chain_has(state, first, length, cluster, &loops, error))
            return false;
        if (loops)
            platter_findings_add(state->findings, PLATTER_FINDING_LOOPING_CHAIN, false,
                                 _("the chain of %s loops back to cluster %u"), path, cluster);
        else
            platter_findings_add(state->findings, PLATTER_FINDING_CROSSED_CHAIN, false,
                                 _("the chain of %s crosses another at cluster %u"), path, cluster);
    } else if (!*sound) {
        platter_findings_add(state->findings, PLATTER_FINDING_SHORT_CHAIN, false,
                             _("the chain of %s is cut short by the value %#x"), path, cluster);
    } else if (!is_folder && length != needed) {
        platter_findings_add(
            state->findings,
            length < needed ? PLATTER_FINDING_SHORT_CHAIN : PLATTER_FINDING_LONG_CHAIN, false,
            length < needed
                ? _("the chain of %s is too short: its length is %ju, and the size needs %ju")
                : _("the chain of %s is too long: its length is %ju, and the size needs %ju"),
            path, length, needed);
    }
    return true;
}

static bool is_bad_name(const platter_entry *entry)
{
    const uint8_t *field = entry->short_name;
    size_t units;
    platter_error why;
    for (size_t i = 0; i < sizeof entry->short_name; i++)
        if ((field[i] < 0x20 && !(i == 0 && field[i] == 0x05)) || field[i] == 0x7F ||
            strchr("*?<>|\"\\/:.", field[i]) != NULL)
            return true;
    return field[0] == ' ' || !platter_name_check(entry->name, &units, &why);
}

static bool mark_name(name_marks *marks, const char *name, uint32_t slot, platter_error *error)
{
    name_mark *mark = PLATTER_APPEND(marks);
    if (mark != NULL)
        *mark = (name_mark){platter_name_hash(name), slot};
    return mark != NULL || platter_fail_memory(error);
}

static int compare_marks(const void *left, const void *right)
{
    return compare_numbers(((const name_mark *)left)->hash, ((const name_mark *)right)->hash);
}

static void report_duplicates(walker *state, const folder *in, name_marks *marks, const char *path)
{
    PLATTER_SORT(marks, compare_marks);
    for (size_t i = 1; i < marks->count; i++) {
        platter_entry entry;
        uint32_t slot = marks->items[i].slot;
        if (marks->items[i].hash == marks->items[i - 1].hash && slot != marks->items[i - 1].slot &&
            platter_fat_decode_entry(state->files, in, &slot, &entry))
            platter_findings_add(
                state->findings, PLATTER_FINDING_DUPLICATE_NAME, false,
                _("%s has a duplicate of the name %s"), path,
                platter_name_hash(entry.name) == marks->items[i].hash ? entry.name : entry.alias);
    }
}

static bool has_sound_dots(const walker *state, const folder *in, uint32_t parent_cluster)
{
    if (in->end < 2)
        return false;
    const uint8_t *dot = platter_folder_slot(in, 0), *dots = platter_folder_slot(in, 1);
    const uint32_t up = platter_fat_slot_cluster(state->files, dots);
    return platter_fat_is_dot_slot(dot) && dot[1] == ' ' && platter_fat_is_dot_slot(dots) &&
           dots[1] == '.' && (dot[11] & dots[11] & PLATTER_FOLDER) &&
           platter_fat_slot_cluster(state->files, dot) == in->runs.items[0].first &&
           up == parent_cluster;
}

static bool check_entry(walker *state, const platter_entry *entry, uint32_t parent_cluster,
                        size_t length, size_t depth, platter_error *error);

static bool check_contents(walker *state, const folder *in, size_t length, size_t depth,
                           platter_error *error)
{
    name_marks marks = {0};
    platter_entry entry;
    uint32_t orphans = 0;
    bool ok = true;
    for (uint32_t slot = 0; slot < in->end; slot++)
        orphans += platter_fat_is_long_slot(platter_folder_slot(in, slot));
    for (uint32_t slot = 0; ok && platter_fat_decode_entry(state->files, in, &slot, &entry);) {
        const size_t end =
            (size_t)(stpcpy(stpcpy(state->path + length, "/"), entry.name) - state->path);
        orphans -= entry.slot_count - 1;
        if (is_bad_name(&entry))
            platter_findings_add(state->findings, PLATTER_FINDING_BAD_NAME, false,
                                 _("%s has a name that FAT forbids"), state->path);
        ok = mark_name(&marks, entry.name, entry.slot, error) &&
             (entry.slot_count == 1 || mark_name(&marks, entry.alias, entry.slot, error)) &&
             check_entry(state, &entry, in->is_root ? 0 : in->runs.items[0].first, end, depth + 1,
                         error);
    }
    state->path[length] = '\0';
    const char *path = length > 0 ? state->path : "/";
    if (ok)
        report_duplicates(state, in, &marks, path);
    if (ok && orphans > 0)
        platter_findings_add(state->findings, PLATTER_FINDING_ORPHANED_NAME, false,
                             _("%s has an orphaned long name, which belongs to no entry"), path);
    free(marks.items);
    return ok;
}

static bool check_entry(walker *state, const platter_entry *entry, uint32_t parent_cluster,
                        size_t length, size_t depth, platter_error *error)
{
    bool sound;
    if (!check_chain(state, entry, &sound, error))
        return false;
    if (!sound || !platter_entry_is_folder(entry))
        return true;
    folder in = {0};
    platter_error why;
    bool ok = true;
    if (depth <= PLATTER_DEPTH_MAX
            ? platter_folder_peek(state->files, entry, state->held_slots, &in, &why)
            : platter_fail(&why, _("folders are nested more than %d deep"), PLATTER_DEPTH_MAX)) {
        if (!in.is_root && !has_sound_dots(state, &in, parent_cluster))
            platter_findings_add(state->findings, PLATTER_FINDING_DOT_ENTRIES, false,
                                 _("the dot entries of %s are missing or wrong"), state->path);
        state->held_slots += in.capacity;
        ok = check_contents(state, &in, length, depth, error);
        state->held_slots -= in.capacity;
    } else {
        platter_findings_add(state->findings, PLATTER_FINDING_UNREADABLE, false, "%s: %s",
                             length > 0 ? state->path : "/", why.message);
    }
    platter_folder_free(&in);
    return ok;
}

bool platter_fat_check_tree(platter_files *files, uint8_t *owned, platter_findings *findings,
                            platter_error *error)
{
    walker *state = calloc(1, sizeof *state);
    if (state == NULL)
        return platter_fail_memory(error);
    state->files = files;
    state->owned = owned;
    state->findings = findings;
    const bool ok = check_entry(state, &platter_root_entry, 0, 0, 0, error);
    free(state);
    return ok;
}
