/* Removing and relabelling, and committing a change in an order that a power cut cannot hurt:
 * data, then new chains, then the links and entries that lead to them, and last the release of
 * what is no longer used. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/files/engine.h"

enum { SECTOR = PLATTER_SECTOR_MIN, SLOTS_PER_SECTOR = SECTOR / SLOT_BYTES };

static bool release_entry(platter_files *files, const char *path, const platter_entry *entry,
                          platter_error *error)
{
    platter_runs runs = {0};
    const bool ok = platter_files_runs(files, entry, &runs, error) &&
                    platter_clusters_release(files, &runs, error);
    free(runs.items);
    return ok || platter_fail_in(error, "%s", path);
}

bool platter_folder_release_extras(platter_files *files, const folder *in, uint32_t first,
                                   uint32_t count, platter_error *error)
{
    platter_entry extra;
    for (uint32_t slot = first; files->ops->extra_at != NULL && slot < first + count; slot++)
        if (files->ops->extra_at(platter_folder_slot(in, slot), &extra) &&
            !release_entry(files, "", &extra, error))
            return false;
    return true;
}

typedef struct {
    platter_files *files;
    const platter_entry *top;
    bool recursive;
} removal;

static bool remove_slots(void *context, const folder *in, platter_error *error)
{
    return platter_folder_release_extras(((removal *)context)->files, in, 0, in->end, error);
}

static bool remove_child(void *context, const char *path, const platter_entry *entry,
                         platter_error *error)
{
    const removal *state = context;
    if (state->recursive)
        return release_entry(state->files, path, entry, error);
    return platter_fail(
        error, _("%s is a folder that is not empty; use -r to remove it with its contents"),
        state->top->name);
}

bool platter_files_remove(platter_files *files, const char *path, bool recursive,
                          platter_error *error)
{
    folder *parent;
    platter_entry entry;
    if (!platter_files_locate(files, path, &parent, &entry, error))
        return false;
    if (parent == NULL)
        return platter_fail(error, _("the root directory cannot be removed"));
    const platter_walk walk = {.visit = remove_child,
                               .enter = remove_slots,
                               .context = &(removal){files, &entry, recursive},
                               .recursive = true};
    if ((platter_entry_is_folder(&entry) && !platter_files_walk(files, &entry, &walk, error)) ||
        !release_entry(files, path, &entry, error) ||
        !platter_folder_release_extras(files, parent, entry.slot, entry.slot_count, error))
        return false;
    platter_folder_erase(files, parent, &entry);
    return true;
}

bool platter_files_set_label(platter_files *files, const char *label, platter_error *error)
{
    folder *root = platter_folder_open(files, NULL, &platter_root_entry, error);
    return root != NULL && files->ops->set_label(files, root, label, error);
}

bool platter_entry_check_known(const platter_entry *entry, platter_error *error)
{
    return !entry->is_foreign ||
           platter_fail(
               error,
               _("%s has an entry that platter does not know, so it may be removed but not changed"),
               entry->name);
}

/* exFAT keeps a folder's size in its entry. */
static bool record_size(platter_files *files, const folder *grown, platter_error *error)
{
    platter_entry entry;
    uint32_t slot = grown->slot_in_parent;
    if (!files->ops->exact_entries || grown->parent == NULL ||
        !files->ops->decode(files, grown->parent, &slot, &entry))
        return true;
    const entry_fields fields = {entry.attributes,
                                 grown->runs.items[0].first,
                                 platter_runs_total(&grown->runs) * files->cluster_bytes,
                                 false,
                                 {entry.packed_time, entry.centiseconds, entry.zone}};
    files->ops->update(platter_folder_slot(grown->parent, entry.slot), entry.slot_count, &fields);
    return platter_entry_check_known(&entry, error);
}

static bool grow_folder(platter_files *files, folder *target, platter_error *error)
{
    if (target->end <= target->disk_slots)
        return true;
    const uint64_t per_cluster = files->cluster_bytes / SLOT_BYTES,
                   wanted = divide_up(target->end - target->disk_slots, per_cluster);
    platter_runs added = {0};
    bool ok = platter_folder_reserve(target, (uint32_t)(target->disk_slots + wanted * per_cluster),
                                     error) &&
              platter_clusters_claim(files, wanted, &added, error) &&
              platter_clusters_link(files, &added, NULL, error) &&
              (!target->contiguous || platter_clusters_link(files, &target->runs, NULL, error));
    if (ok && added.count > 0 && target->runs.count > 0) {
        const platter_run *last = &target->runs.items[target->runs.count - 1];
        ok = platter_alloc_table_set(
            &files->table, ALLOC_JOIN,
            (alloc_edit){last->first + last->count - 1, 1, added.items[0].first, false}, error);
    }
    for (size_t i = 0; ok && i < added.count; i++) {
        platter_run *run = PLATTER_APPEND(&target->runs);
        ok = run != NULL || platter_fail_memory(error);
        if (ok)
            *run = added.items[i];
    }
    ok = ok && (added.count == 0 || record_size(files, target, error));
    free(added.items);
    return ok;
}

/* The clusters of a folder that were free until now. */
static void plan_new_clusters(platter_files *files, const folder *target)
{
    const uint32_t per_cluster = files->cluster_bytes / SLOT_BYTES;
    const uint64_t end = platter_runs_total(&target->runs) * per_cluster;
    for (uint32_t slot = target->original != NULL ? target->disk_slots : 0; slot < end;
         slot += per_cluster) {
        const size_t count = files->plan->steps.count;
        platter_plan_write(files->plan, platter_folder_slot_offset(files, target, slot),
                           platter_folder_slot(target, slot), files->cluster_bytes);
        if (files->plan->steps.count > count)
            files->plan->steps.items[count].into_free_space = true;
    }
}

/* Before the stages proper, this one clears old bytes that follow the end mark. */
#define CLEARING SIZE_MAX

static void plan_old_clusters(platter_files *files, folder *target, size_t stage)
{
    bool past_end = false;
    for (uint32_t first = 0; target->original != NULL && first < target->disk_slots;
         first += SLOTS_PER_SECTOR) {
        bool changed = false;
        for (uint32_t slot = first; slot < MIN(first + SLOTS_PER_SECTOR, target->disk_slots);
             slot++) {
            uint8_t *before = target->original + (size_t)slot * SLOT_BYTES;
            const uint8_t *after = platter_folder_slot(target, slot);
            past_end |= before[0] == 0;
            if (stage == CLEARING && past_end && slot <= target->end &&
                !all_zero(before, SLOT_BYTES)) {
                memset(before, 0, SLOT_BYTES);
                changed = true;
            } else if (slot < target->end && memcmp(before, after, SLOT_BYTES) != 0 &&
                       files->ops->stage_of(before, after) == stage) {
                memcpy(before, after, SLOT_BYTES);
                changed = true;
            }
        }
        if (changed)
            platter_plan_write(files->plan, platter_folder_slot_offset(files, target, first),
                               target->original + (size_t)first * SLOT_BYTES, SECTOR);
    }
}

static bool plan_alloc_tables(platter_files *files, alloc_stage stage, platter_error *error)
{
    platter_plan_barrier(files->plan);
    return platter_alloc_table_plan(&files->table, stage, files->plan, error) &&
           (files->bitmap.bits == 0 ||
            platter_alloc_table_plan(&files->bitmap, stage, files->plan, error));
}

static bool explain_shortfall(const platter_files *files, platter_error *error)
{
    const uint64_t missing = files->missing * files->cluster_bytes;
    platter_error_set(error, _("no room on the volume: %s (%ju bytes) more is needed"),
                      platter_size_format(missing).text, missing);
    if (files->replaced)
        platter_error_advise(
            error,
            _("a file keeps its room until its successor is whole, so it may help to remove it first"));
    return files->first_homeless != NULL && platter_source_blame(files->first_homeless, error);
}

bool platter_files_finish(platter_files *files, platter_error *error)
{
    folder **folders = files->folders.items;
    const size_t count = files->folders.count;
    for (size_t i = 0; i < count; i++)
        if (!grow_folder(files, folders[i], error))
            return false;
    if (files->missing > 0)
        return explain_shortfall(files, error);
    if (!platter_files_guard(files, error))
        return false;
    for (size_t i = 0; i < count; i++)
        plan_new_clusters(files, folders[i]);
    if ((files->ops->begin != NULL && !files->ops->begin(files, error)) ||
        !plan_alloc_tables(files, ALLOC_CLAIM, error))
        return false;
    for (size_t i = 0; i < count; i++)
        plan_old_clusters(files, folders[i], CLEARING);
    if (!plan_alloc_tables(files, ALLOC_JOIN, error))
        return false;
    for (size_t stage = 0; stage < SLOT_STAGES; stage++) {
        platter_plan_barrier(files->plan);
        for (size_t i = 0; i < count; i++)
            plan_old_clusters(files, folders[i], stage);
    }
    return plan_alloc_tables(files, ALLOC_RELEASE, error) && files->ops->finish(files, error);
}
