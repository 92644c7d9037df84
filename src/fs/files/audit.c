/* Each cluster is visited once, or twice after a fault. */
#include "fs/files/audit.h"

#include "base/common.h"

typedef struct {
    uint64_t hash;
    uint32_t slot;
} name_mark;

typedef PLATTER_LIST(name_mark) name_marks;

const char *platter_audit_path(const audit *state)
{
    return state->path[0] != '\0' ? state->path : "/";
}

static bool take(audit *state, uint32_t cluster, platter_error *error)
{
    bool listed_free;
    state->owned[(cluster - 2) / 8] |= (uint8_t)(1U << (cluster - 2) % 8);
    if (!platter_cluster_is_free(state->files, cluster, &listed_free, error))
        return false;
    if (listed_free && state->unlisted++ == 0)
        snprintf(state->first_unlisted, sizeof state->first_unlisted, "%.399s",
                 platter_audit_path(state));
    return true;
}

static bool chain_has(audit *state, uint32_t cluster, uint64_t length, uint32_t wanted, bool *has,
                      platter_error *error)
{
    for (*has = false; length > 0 && !*has; length--) {
        *has = cluster == wanted;
        if (!platter_alloc_table_get(&state->files->table, cluster, &cluster, error))
            return false;
    }
    return true;
}

static bool check_run(audit *state, const platter_entry *entry, bool *sound, platter_error *error)
{
    const uint64_t needed = divide_up(entry->size_bytes, state->files->cluster_bytes);
    uint32_t cluster = entry->first_cluster;
    for (uint64_t length = 0; length < needed; length++, cluster++) {
        *sound = platter_cluster_is_valid(state->files, cluster) && !is_owned(state, cluster);
        if (*sound && !take(state, cluster, error))
            return false;
        if (*sound)
            continue;
        if (platter_cluster_is_valid(state->files, cluster))
            platter_findings_add(state->findings, PLATTER_FINDING_CROSSED_CHAIN, false,
                                 _("the chain of %s crosses another at cluster %u"),
                                 platter_audit_path(state), cluster);
        else
            platter_findings_add(state->findings, PLATTER_FINDING_SHORT_CHAIN, false, "%s: %s",
                                 platter_audit_path(state),
                                 _("its clusters lie outside the volume"));
        break;
    }
    return true;
}

/* `*sound` says whether the chain ends properly and is the entry's own. */
static bool check_chain(audit *state, const platter_entry *entry, bool *sound, platter_error *error)
{
    platter_files *files = state->files;
    const char *path = platter_audit_path(state);
    const uint32_t first = entry->is_root ? files->root_cluster : entry->first_cluster;
    const uint64_t needed = divide_up(entry->size_bytes, files->cluster_bytes);
    *sound = true;
    if (entry->contiguous)
        return check_run(state, entry, sound, error);
    uint64_t length = 0;
    uint32_t cluster = first;
    for (; platter_cluster_is_valid(files, cluster) && !is_owned(state, cluster); length++)
        if (!take(state, cluster, error) ||
            !platter_alloc_table_get(&files->table, cluster, &cluster, error))
            return false;
    const bool sized =
        !platter_entry_is_folder(entry) || (files->ops->exact_entries && !entry->is_root);
    bool loops;
    *sound = length > 0 ? cluster > platter_cluster_bad_mark(files)
                        : first == 0 && (entry->is_root || sized);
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
    } else if (sized && length != needed) {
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

static void report_duplicates(audit *state, const folder *in, name_marks *marks, const char *path)
{
    PLATTER_SORT(marks, compare_marks);
    for (size_t i = 1; i < marks->count; i++) {
        platter_entry entry;
        uint32_t slot = marks->items[i].slot;
        if (marks->items[i].hash == marks->items[i - 1].hash && slot != marks->items[i - 1].slot &&
            state->files->ops->decode(state->files, in, &slot, &entry))
            platter_findings_add(
                state->findings, PLATTER_FINDING_DUPLICATE_NAME, false,
                _("%s has a duplicate of the name %s"), path,
                platter_name_hash(entry.name) == marks->items[i].hash ? entry.name : entry.alias);
    }
}

/* The clusters that belong to no file: a system structure's, or a vendor's. */
static bool check_extras(audit *state, const folder *in, platter_error *error)
{
    const files_ops *ops = state->files->ops;
    platter_entry extra;
    bool sound;
    for (uint32_t slot = 0; ops->extra_at != NULL && slot < in->end; slot++)
        if (ops->extra_at(platter_folder_slot(in, slot), &extra) &&
            !check_chain(state, &extra, &sound, error))
            return false;
    return true;
}

static bool check_entry(audit *state, const platter_entry *entry, uint32_t parent_cluster,
                        size_t depth, platter_error *error);

static bool check_contents(audit *state, const folder *in, uint32_t parent_cluster, size_t depth,
                           platter_error *error)
{
    const files_ops *ops = state->files->ops;
    const size_t length = strlen(state->path);
    name_marks marks = {0};
    platter_entry entry;
    uint32_t entry_slots = 0, entries = 0;
    bool ok = check_extras(state, in, error);
    for (uint32_t slot = 0; ok && ops->decode(state->files, in, &slot, &entry); entries++) {
        stpcpy(stpcpy(state->path + length, "/"), entry.name);
        entry_slots += entry.slot_count;
        ops->audit_entry(state, in, &entry);
        ok =
            (!state->thorough || (mark_name(&marks, entry.name, entry.slot, error) &&
                                  (entry.slot_count == 1 || entry.alias[0] == '\0' ||
                                   mark_name(&marks, entry.alias, entry.slot, error)))) &&
            check_entry(state, &entry, in->is_root ? 0 : in->runs.items[0].first, depth + 1, error);
    }
    state->path[length] = '\0';
    if (ok)
        report_duplicates(state, in, &marks, platter_audit_path(state));
    free(marks.items);
    return ok && ops->audit_folder(state, in, parent_cluster, entry_slots - entries, error);
}

static bool check_entry(audit *state, const platter_entry *entry, uint32_t parent_cluster,
                        size_t depth, platter_error *error)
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
        state->held_slots += in.capacity;
        ok = check_contents(state, &in, parent_cluster, depth, error);
        state->held_slots -= in.capacity;
    } else {
        platter_findings_add(state->findings, PLATTER_FINDING_UNREADABLE, false, "%s: %s",
                             platter_audit_path(state), why.message);
    }
    platter_folder_free(&in);
    return ok;
}

audit *platter_audit_run(platter_files *files, platter_findings *findings, bool thorough,
                         platter_error *error)
{
    audit *state = calloc(1, sizeof *state);
    if (state == NULL || (state->owned = calloc(files->cluster_count / 64 + 1, 8)) == NULL) {
        free(state);
        platter_error_memory(error);
        return NULL;
    }
    state->files = files;
    state->findings = findings;
    state->thorough = thorough;
    if (check_entry(state, &platter_root_entry, 0, 0, error))
        return state;
    platter_audit_free(state);
    return NULL;
}

void platter_audit_free(audit *state)
{
    if (state != NULL)
        free(state->owned);
    free(state);
}
