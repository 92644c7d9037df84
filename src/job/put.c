/* Copying files from this machine to a volume. */
#include "base/common.h"
#include "platter/disk/undo.h"
#include "platter/job/copy.h"

static bool put_one(platter_files *files, const platter_source *source, const char *path, bool into,
                    platter_error *error)
{
    if (into)
        return platter_files_put(files, source, path, platter_source_name(source), error);
    const char *name = path + strlen(path);
    while (name > path && name[-1] != '/' && name[-1] != '\\')
        name--;
    char *parent = strndup(path, (size_t)(name - path));
    const bool ok = parent != NULL ? platter_files_put(files, source, parent, name, error)
                                   : platter_fail_memory(error);
    free(parent);
    return ok;
}

static uint64_t count_bytes(const platter_source *source)
{
    uint64_t bytes = source->origin.size_bytes;
    for (uint32_t i = 0; i < source->child_count; i++)
        bytes += count_bytes(&source->children[i]);
    return bytes;
}

bool platter_job_put(platter_files *files, const char *const *sources, size_t count,
                     const char *path, platter_change *change, platter_error *error)
{
    platter_entry entry;
    const size_t length = strlen(path);
    const bool into =
        count > 1 || length == 0 || strchr("/\\", path[length - 1]) != NULL ||
        (platter_files_find(files, path, &entry, error) && platter_entry_is_folder(&entry));
    const size_t first = change->plan.kept.count;
    uint64_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        platter_source *source = platter_source_scan(sources[i], change->plan.disk->name, error);
        if (source == NULL || !platter_plan_keep(&change->plan, source, platter_source_free, error))
            return false;
        bytes += count_bytes(source);
    }
    if (change->history != NULL && bytes > MIB)
        platter_undo_shun(change->history, SIZE_MAX, &change->plan);
    for (size_t i = 0; i < count; i++) {
        if (!put_one(files, change->plan.kept.items[first + i].object, path, into, error))
            return false;
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Copy %s to %s"), sources[i],
                          path);
    }
    return platter_files_finish(files, error);
}
