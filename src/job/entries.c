/* Finding files on a volume by pattern, and changing them where they are. */
#include "base/common.h"
#include "platter/base/text.h"
#include "platter/job/copy.h"

#define SLASHES "/\\"

typedef struct {
    const char *folder, *pattern;
    bool folders_only;
    platter_paths found;
} matching;

static bool try_name(void *context, const char *path, const platter_entry *entry,
                     platter_error *error)
{
    matching *state = context;
    /* As under DOS, *.* is everything. */
    if ((strcmp(state->pattern, "*.*") != 0 && !platter_text_matches(path, state->pattern)) ||
        (state->folders_only && !platter_entry_is_folder(entry)))
        return true;
    return platter_entry_check_name(path, false, error) &&
           platter_paths_add(&state->found, state->folder, path, error);
}

/* After a failed look-up: what cannot be read might have matched. */
static bool is_absent(const char *path, platter_error *error)
{
    return error->kind == PLATTER_ERROR_NOT_FOUND || platter_fail_in(error, "%s", path);
}

/* The first `settled` bytes of the pattern are names as they are. */
static bool expand(platter_files *files, const char *pattern, size_t settled, platter_paths *paths,
                   platter_error *error)
{
    const char *start = strpbrk(pattern + settled, "*?");
    platter_entry entry;
    if (start == NULL)
        return platter_files_find(files, pattern, &entry, error)
                   ? platter_paths_add(paths, pattern, "", error)
                   : is_absent(pattern, error);
    const char *rest = start + strcspn(start, SLASHES);
    while (start > pattern && strchr(SLASHES, start[-1]) == NULL)
        start--;
    char *folder = strndup(pattern, (size_t)(start - pattern)),
         *name = strndup(start, (size_t)(rest - start));
    matching state = {folder, name, *rest != '\0', {0}};
    platter_paths longer = {0};
    bool ok = (folder != NULL && name != NULL) || platter_fail_memory(error);
    if (ok && !platter_files_find(files, folder, &entry, error))
        ok = is_absent(folder, error);
    else if (ok && platter_entry_is_folder(&entry))
        ok = platter_files_walk(files, &entry,
                                &(platter_walk){.visit = try_name, .context = &state}, error);
    for (size_t i = 0; ok && i < state.found.count; i++)
        ok = platter_paths_add(&longer, state.found.items[i], rest, error) &&
             expand(files, longer.items[i], strlen(state.found.items[i]), paths, error);
    platter_paths_free(&longer);
    platter_paths_free(&state.found);
    free(folder);
    free(name);
    return ok;
}

bool platter_job_match(platter_files *files, const char *pattern, platter_paths *paths,
                       platter_error *error)
{
    const size_t count = paths->count;
    if (strpbrk(pattern, "*?") == NULL)
        return platter_paths_add(paths, pattern, "", error);
    return expand(files, pattern, 0, paths, error) &&
           (paths->count > count ||
            platter_fail(error, _("nothing on the volume matches %s"), pattern));
}

char *platter_job_destination(platter_files *files, const char *path, size_t count,
                              const char **name, platter_error *error)
{
    platter_entry entry;
    const char *end = path + strlen(path);
    const bool into = count > 1 || end == path || strchr(SLASHES, end[-1]) != NULL ||
                      (count == 1 && platter_files_find(files, path, &entry, error) &&
                       platter_entry_is_folder(&entry));
    while (!into && end > path && strchr(SLASHES, end[-1]) == NULL)
        end--;
    *name = into ? NULL : end;
    char *folder = strndup(path, (size_t)(end - path));
    if (folder == NULL)
        platter_error_memory(error);
    return folder;
}

bool platter_job_remove(platter_files *files, const platter_paths *paths, bool recursive,
                        platter_notes *notes, platter_error *error)
{
    for (size_t i = 0; i < paths->count; i++) {
        if (!platter_files_remove(files, paths->items[i], recursive, error))
            return false;
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Remove %s"), paths->items[i]);
    }
    return platter_files_finish(files, error);
}

bool platter_job_rename(platter_files *files, const platter_paths *paths, const char *to,
                        platter_notes *notes, platter_error *error)
{
    const char *name;
    /* A folder whose name only changes its case is not to go into itself. */
    const bool respells =
        paths->count == 1 && platter_text_same(paths->items[0] + strspn(paths->items[0], SLASHES),
                                               to + strspn(to, SLASHES));
    char *folder = platter_job_destination(files, to, respells ? 0 : paths->count, &name, error);
    bool ok = folder != NULL;
    for (size_t i = 0; ok && i < paths->count; i++) {
        ok = platter_files_move(files, paths->items[i], folder, name, error);
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Move %s to %s"), paths->items[i], to);
    }
    free(folder);
    return ok && platter_files_finish(files, error);
}

bool platter_job_attribute(platter_files *files, const platter_paths *paths, uint8_t set,
                           uint8_t clear, platter_notes *notes, platter_error *error)
{
    for (size_t i = 0; i < paths->count; i++) {
        if (!platter_files_set_attributes(files, paths->items[i], set, clear, error))
            return false;
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Change the attributes of %s"),
                          paths->items[i]);
    }
    return platter_files_finish(files, error);
}
