/* Copying files and trees in, and making folders. Everything goes to free clusters, in the order
 * of the disk; nothing leads to it until finish.c has done its part. */
#include "base/common.h"
#include "base/compose.h"
#include "fs/files/engine.h"

/* The slots that a folder's children take when added from `start` on. */
static uint64_t count_slots(const files_ops *ops, const platter_source *source, uint64_t start)
{
    for (uint32_t i = 0; i < source->child_count; i++) {
        const char *name = source->children[i].origin.name;
        size_t units;
        platter_error later; /* a bad name is reported when its turn comes */
        const uint32_t count =
            platter_name_check(name, &units, &later) ? ops->slots_for(name, units) : 0;
        while (!ops->may_start((uint32_t)start, count))
            start++;
        start += count;
    }
    return start;
}

static uint64_t folder_clusters(const files_ops *ops, const platter_source *source,
                                uint32_t cluster_bytes)
{
    return MAX(
        1, divide_up(MIN(count_slots(ops, source, ops->dot_slots), ops->most_slots) * SLOT_BYTES,
                     cluster_bytes));
}

uint64_t platter_files_need(const files_ops *ops, const platter_source *source,
                            uint32_t cluster_bytes, uint64_t *root_slots)
{
    uint64_t clusters = 0;
    if (root_slots != NULL)
        *root_slots = count_slots(ops, source, ops->root_system_slots);
    for (uint32_t i = 0; i < source->child_count; i++) {
        const platter_source *child = &source->children[i];
        if (child->is_folder)
            clusters += folder_clusters(ops, child, cluster_bytes) +
                        platter_files_need(ops, child, cluster_bytes, NULL);
        else
            clusters += divide_up(child->origin.size_bytes, cluster_bytes);
    }
    return clusters;
}

/* Claims and chains the clusters of a new file or folder, and fills in its entry's fields. */
static bool claim_for(platter_files *files, const platter_source *source, uint64_t clusters,
                      platter_runs *runs, entry_fields *fields, platter_error *error)
{
    *fields =
        (entry_fields){.attributes = PLATTER_FOLDER | (source != NULL ? source->attributes : 0),
                       .size_bytes = clusters * files->cluster_bytes,
                       .time = platter_dos_time(
                           source != NULL ? source->modified : files->stamp->now, files->stamp)};
    if (source != NULL && !source->is_folder) {
        fields->attributes = PLATTER_ARCHIVE | source->attributes;
        fields->size_bytes = source->origin.size_bytes;
    }
    if (!platter_clusters_claim(files, clusters, runs, error))
        return false;
    if (files->missing > 0 && files->first_homeless == NULL)
        files->first_homeless = source;
    fields->first_cluster = runs->count > 0 ? runs->items[0].first : 0;
    return platter_clusters_link(files, runs, &fields->contiguous, error);
}

bool platter_folder_add(platter_files *files, folder *in, const char *name,
                        const entry_fields *fields, uint32_t *slot, platter_error *error)
{
    size_t units;
    if (!platter_name_check(name, &units, error) ||
        !platter_folder_find_room(files, in, files->ops->slots_for(name, units), slot, error))
        return false;
    if (platter_name_is_device(name))
        platter_notes_add(
            files->notes, PLATTER_NOTE_WARNING,
            _("DOS and Windows take the name %s for a device, so they may not open that file"),
            name);
    files->ops->encode(files, in, *slot, name, fields);
    return platter_name_enter(files, in, *slot, error);
}

/* Makes an empty folder in `made`, with room for `source`'s children, and enters it in `in`. */
static bool add_folder(platter_files *files, folder *in, const char *name,
                       const platter_source *source, folder *made, platter_error *error)
{
    const uint64_t clusters =
        source != NULL ? folder_clusters(files->ops, source, files->cluster_bytes) : 1;
    entry_fields fields;
    made->disk_slots = (uint32_t)(clusters * files->cluster_bytes / SLOT_BYTES);
    if (!claim_for(files, source, clusters, &made->runs, &fields, error) ||
        !platter_folder_reserve(made, made->disk_slots, error))
        return false;
    made->parent = in;
    made->contiguous = fields.contiguous;
    made->end = files->ops->dot_slots;
    if (files->ops->start_folder != NULL)
        files->ops->start_folder(
            made, in->is_root || in->runs.count == 0 ? 0 : in->runs.items[0].first, fields.time);
    return platter_folder_add(files, in, name, &fields, &made->slot_in_parent, error);
}

static bool put_file(platter_files *files, folder *in, const char *name,
                     const platter_source *source, const platter_entry *old, platter_error *error)
{
    if (source->origin.size_bytes > files->ops->most_file_bytes)
        return platter_fail(
            error,
            _("the file has %s, and FAT holds only files under 4 GiB; it needs an exFAT volume"),
            platter_size_format(source->origin.size_bytes).text);
    platter_runs runs = {0};
    entry_fields fields;
    bool ok = claim_for(files, source, divide_up(source->origin.size_bytes, files->cluster_bytes),
                        &runs, &fields, error);
    uint64_t done = 0;
    if (runs.count > 1 && files->missing == 0 && source->origin.size_bytes >= MIB)
        platter_notes_add(
            files->notes, PLATTER_NOTE_WARNING,
            _("%s is split into %zu pieces, since no free run holds it; disk emulators and boot loaders may need it whole"),
            name, runs.count);
    for (size_t i = 0; ok && i < runs.count; i++) {
        /* Filling the last cluster keeps the stream unbroken, but very large ones cost too much. */
        const uint64_t rest =
            round_up(source->origin.size_bytes - done, MIN(files->cluster_bytes, 32 * KIB));
        const uint64_t length = MIN(rest, (uint64_t)runs.items[i].count * files->cluster_bytes);
        platter_plan_add(files->plan, (platter_step){.kind = PLATTER_STEP_COPY,
                                                     .offset = files->region.offset_bytes +
                                                               platter_cluster_offset(
                                                                   files, runs.items[i].first),
                                                     .length = length,
                                                     .origin = &source->origin,
                                                     .source_offset = done,
                                                     .into_free_space = true});
        done += length;
    }
    runs.count = 0;
    ok = ok && (old == NULL || (platter_entry_check_known(old, error) &&
                                platter_files_runs(files, old, &runs, error) &&
                                platter_clusters_release(files, &runs, error)));
    free(runs.items);
    if (!ok)
        return false;
    files->replaced |= old != NULL;
    if (old != NULL && files->ops->may_start(old->slot, MIN(old->slot_count, 2))) {
        files->ops->update(platter_folder_slot(in, old->slot), old->slot_count, &fields);
        return true;
    }
    if (old != NULL && !platter_folder_release_extras(files, in, old->slot, old->slot_count, error))
        return false;
    if (old != NULL)
        platter_folder_erase(files, in, old);
    uint32_t slot;
    return platter_folder_add(files, in, name, &fields, &slot, error);
}

static bool put_node(platter_files *files, folder *in, const char *name,
                     const platter_source *source, const platter_source *parent, size_t depth,
                     platter_error *error);

static bool put_children(platter_files *files, folder *in, const platter_source *source,
                         size_t depth, platter_error *error)
{
    for (uint32_t i = 0; i < source->child_count; i++) {
        const char *name = source->children[i].origin.name;
        if (strchr(name, '~') != NULL && !platter_name_reserve(files, in, name, error))
            return false;
    }
    for (uint32_t i = 0; i < source->child_count; i++)
        if (!put_node(files, in, source->children[i].origin.name, &source->children[i], source,
                      depth, error))
            return false;
    return true;
}

/* The folder's steps go into the plan before its files', and get their bytes afterwards. */
static bool put_new_tree(platter_files *files, folder *in, const char *name,
                         const platter_source *source, size_t depth, platter_error *error)
{
    platter_plan *plan = files->plan;
    folder made = {0};
    bool ok =
        add_folder(files, in, name, source, &made, error) || platter_source_blame(source, error);
    const size_t first_step = plan->steps.count;
    for (size_t i = 0; ok && i < made.runs.count; i++) {
        const size_t length = (size_t)made.runs.items[i].count * files->cluster_bytes;
        /* Only the slots in use are held in memory; the rest of the cluster is zeroed. */
        platter_plan_add(
            plan, (platter_step){.kind = PLATTER_STEP_ZERO,
                                 .offset = files->region.offset_bytes +
                                           platter_cluster_offset(files, made.runs.items[i].first),
                                 .length = length,
                                 .into_free_space = true});
        platter_plan_add(
            plan,
            (platter_step){.kind = PLATTER_STEP_ZERO, .length = length, .into_free_space = true});
    }
    ok = ok && put_children(files, &made, source, depth + 1, error) &&
         (!plan->incomplete || platter_fail_memory(error));
    size_t done = 0;
    for (size_t i = 0; ok && i < made.runs.count; i++) {
        platter_step *used = &plan->steps.items[first_step + 2 * i], *rest = used + 1;
        const size_t length = (size_t)MIN(
            used->length, round_up((uint64_t)made.end * SLOT_BYTES, PLATTER_SECTOR_MIN) - done);
        *rest = (platter_step){.kind = PLATTER_STEP_ZERO,
                               .offset = used->offset + length,
                               .length = used->length - length,
                               .into_free_space = true};
        used->length = length;
        ok = (used->bytes = malloc(length + 1)) != NULL || platter_fail_memory(error);
        if (!ok)
            break;
        used->kind = PLATTER_STEP_WRITE;
        memcpy(used->bytes, made.slots + done, length);
        done += length;
    }
    platter_folder_free(&made);
    return ok;
}

static bool check_successor(const char *name, const platter_source *source,
                            const platter_entry *old, bool fresh, platter_error *error)
{
    if (!platter_text_equivalent(name, old->name))
        return platter_fail(error, _("this name is the short alias of '%s' on the volume"),
                            old->name);
    if (fresh && strcmp(name, old->name) == 0)
        return platter_fail(error, _("two sources have this name"));
    if (fresh)
        return platter_fail(error,
                            _("this name and '%s' differ only in case, so FAT takes them for one"),
                            old->name);
    if (source->is_folder == platter_entry_is_folder(old))
        return true;
    return platter_fail(
        error, source->is_folder
                   ? _("the volume has a file of this name, which a folder cannot replace")
                   : _("the volume has a folder of this name, which a file cannot replace"));
}

/* A source that has a name in two spellings has two files, and neither may replace the other. */
static bool is_twin(const char *name, const platter_source *parent, const platter_entry *old,
                    bool fresh)
{
    return !platter_text_same(name, old->name) && platter_text_equivalent(name, old->name) &&
           (fresh || platter_source_child(parent, old->name) != NULL);
}

static bool put_node(platter_files *files, folder *in, const char *name,
                     const platter_source *source, const platter_source *parent, size_t depth,
                     platter_error *error)
{
    platter_entry old;
    name_key *key;
    size_t units;
    if (source->is_folder && depth >= PLATTER_DEPTH_MAX) {
        platter_error_set(error, _("folders are nested more than %d deep"), PLATTER_DEPTH_MAX);
        return platter_source_blame(source, error);
    }
    if (!platter_name_check(name, &units, error) ||
        !platter_name_find(files, in, name, &old, &key, error))
        return platter_source_blame(source, error);
    if (key != NULL && is_twin(name, parent, &old, key->fresh)) {
        platter_notes_add(
            files->notes, PLATTER_NOTE_WARNING,
            _("the source has %s in two Unicode spellings; both are copied, and they look alike"),
            name);
        key = NULL;
    }
    if (key != NULL && !check_successor(name, source, &old, key->fresh, error))
        return platter_source_blame(source, error);
    if (key != NULL)
        key->fresh = true;
    if (!source->is_folder)
        return put_file(files, in, name, source, key != NULL ? &old : NULL, error) ||
               platter_source_blame(source, error);
    if (key == NULL)
        return put_new_tree(files, in, name, source, depth, error);
    folder *existing = platter_folder_open(files, in, &old, error);
    return existing != NULL && put_children(files, existing, source, depth + 1, error);
}

folder *platter_folder_reach(platter_files *files, const char *path, size_t *depth,
                             platter_error *error)
{
    platter_entry entry;
    char name[sizeof entry.name];
    folder *in = platter_folder_open(files, NULL, &platter_root_entry, error);
    for (*depth = 0; in != NULL && platter_path_next(&path, name, sizeof name); (*depth)++) {
        name_key *key;
        if (*depth == PLATTER_DEPTH_MAX) {
            platter_error_set(error, _("folders are nested more than %d deep"), PLATTER_DEPTH_MAX);
            return NULL;
        }
        if (!platter_name_find(files, in, name, &entry, &key, error))
            return NULL;
        if (key != NULL && !platter_entry_is_folder(&entry)) {
            platter_error_set(error, _("%s is a file, not a folder"), entry.name);
            return NULL;
        }
        folder *next = key != NULL ? platter_folder_open(files, in, &entry, error)
                                   : platter_folder_keep(files, in, 0, error);
        if (next != NULL && key == NULL && !add_folder(files, in, name, NULL, next, error)) {
            platter_error_prefix(error, "%s", name);
            return NULL;
        }
        in = next;
    }
    return in;
}

bool platter_files_put(platter_files *files, const platter_source *source, const char *path,
                       const char *name, platter_error *error)
{
    size_t depth;
    folder *in = platter_folder_reach(files, path, &depth, error);
    return in != NULL && ((name != NULL ? put_node(files, in, name, source, NULL, depth, error)
                                        : put_children(files, in, source, depth, error)) ||
                          platter_names_list_forbidden(files, source, error));
}

bool platter_files_make_folder(platter_files *files, const char *path, platter_error *error)
{
    size_t depth;
    return platter_folder_reach(files, path, &depth, error) != NULL;
}
