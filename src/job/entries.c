/* Finding files on a volume by pattern, and changing them where they are. */
#include <limits.h>

#include "base/common.h"
#include "base/compose.h"
#include "job/task.h"
#include "platter/base/text.h"
#include "platter/job/copy.h"

#define SLASHES "/\\"

typedef struct {
    const char *folder, *pattern;
    bool folders_only;
    platter_paths found;
} matching;

static bool matches(const char *name, const char *pattern)
{
    platter_compose_room rooms[2];
    /* As under DOS, *.* is everything. */
    return strcmp(pattern, "*.*") == 0 || platter_text_matches(name, pattern) ||
           platter_text_matches(platter_text_compose(name, &rooms[0]),
                                platter_text_compose(pattern, &rooms[1]));
}

static bool try_name(void *context, const char *path, const platter_entry *entry,
                     platter_error *error)
{
    matching *state = context;
    if (!matches(path, state->pattern) || (state->folders_only && !platter_entry_is_folder(entry)))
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

static bool rename_paths(platter_files *files, const platter_paths *paths, const char *to,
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
    return ok;
}

static bool change_path(platter_files *files, const platter_request *request, const char *path,
                        platter_notes *notes, platter_error *error)
{
    const platter_verb verb = request->verb;
    platter_notes_add(notes, PLATTER_NOTE_ACTION,
                      verb == PLATTER_DO_REMOVE      ? _("Remove %s")
                      : verb == PLATTER_DO_ATTRIBUTE ? _("Change the attributes of %s")
                                                     : _("Make the folder %s"),
                      path);
    return verb == PLATTER_DO_REMOVE ? platter_files_remove(files, path, request->recursive, error)
           : verb == PLATTER_DO_ATTRIBUTE
               ? platter_files_set_attributes(files, path, request->set, request->clear, error)
               : platter_files_make_folder(files, path, error);
}

static bool change_entries(platter_files *files, const platter_request *request,
                           platter_notes *notes, platter_error *error)
{
    const bool literal = request->literal || request->verb == PLATTER_DO_MAKE_FOLDER;
    platter_paths paths = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < request->path_count; i++)
        ok = literal ? platter_paths_add(&paths, request->paths[i], "", error)
                     : platter_job_match(files, request->paths[i], &paths, error);
    if (request->verb == PLATTER_DO_LABEL) {
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Set the label to \"%s\""), request->to);
        ok = ok && platter_files_set_label(files, request->to, error);
    }
    if (request->verb == PLATTER_DO_RENAME)
        ok = ok && rename_paths(files, &paths, request->to, notes, error);
    for (size_t i = 0; ok && request->verb != PLATTER_DO_RENAME && i < paths.count; i++)
        ok = change_path(files, request, paths.items[i], notes, error);
    platter_paths_free(&paths);
    return ok && platter_files_finish(files, error);
}

typedef struct {
    size_t files;
    uint64_t bytes;
} tally;

static bool count_file(void *context, const char *path, const platter_entry *entry,
                       platter_error *error)
{
    tally *total = context;
    (void)path;
    (void)error;
    total->files += !platter_entry_is_folder(entry);
    total->bytes += platter_entry_is_folder(entry) ? 0 : entry->size_bytes;
    return true;
}

/* A command names the files that it removes or replaces. After many keys, they need naming again.
 */
static void name_victim(platter_files *files, const platter_request *request, const char *given,
                        platter_notes *notes)
{
    const platter_verb verb = request->verb;
    char source[PATH_MAX], path[3 * PATH_MAX];
    tally total = {0};
    platter_entry entry;
    platter_error later;
    /* "dir/" is copied as "dir" is, and "dir/." spills into the folder itself. */
    snprintf(source, sizeof source, "%s", given);
    for (size_t length = strlen(source); length > 1 && source[length - 1] == '/';)
        source[--length] = '\0';
    const char *name = platter_text_last_name(source);
    const bool has_name =
        verb == PLATTER_DO_PUT && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
    snprintf(path, sizeof path, "%s%s", verb == PLATTER_DO_REMOVE ? given : request->to,
             has_name ? name : "");
    if ((verb == PLATTER_DO_RENAME && platter_text_same(path, given)) ||
        !platter_files_find(files, path, &entry, &later) ||
        (entry.is_root && verb != PLATTER_DO_PUT))
        return;
    if (!platter_entry_is_folder(&entry))
        platter_notes_add(notes, PLATTER_NOTE_LOSS, "%s (%s)", path,
                          platter_size_format(entry.size_bytes).text);
    else if (verb == PLATTER_DO_PUT)
        platter_notes_add(notes, PLATTER_NOTE_LOSS, _("any files of the same names in %s"), path);
    else if (verb == PLATTER_DO_REMOVE &&
             platter_files_walk(
                 files, &entry,
                 &(platter_walk){.visit = count_file, .context = &total, .recursive = true},
                 &later) &&
             total.files > 0)
        platter_notes_add(notes, PLATTER_NOTE_LOSS,
                          P_("%zu file (%s) in %s", "%zu files (%s) in %s", total.files),
                          total.files, platter_size_format(total.bytes).text, path);
}

/* One write may concern several volumes. */
static void name_volume(platter_notes *notes, const platter_place *place)
{
    platter_notes named = {.incomplete = notes->incomplete};
    for (size_t i = 0; i < notes->lines.count; i++)
        platter_notes_add(&named, notes->lines.items[i].kind, "%s (%s)", notes->lines.items[i].text,
                          platter_place_name(place->partition).text);
    platter_notes_free(notes);
    *notes = named;
}

/* New files keep off what earlier steps need for undo. A reproducible change must not depend on
 * those, and saves what it overwrites instead. */
static void spare_history(platter_job *job, platter_change *change)
{
    enum {
        RECENT_STEPS = 32
    }; /* reading a long history costs more than saving a small file would */
    platter_error later;
    change->history = job->settings.stamp.fixed ? NULL : platter_job_store(job, &later);
    if (change->history != NULL)
        platter_undo_avoid(change->history, RECENT_STEPS, &change->plan);
}

bool platter_task_files(task *self, platter_error *error)
{
    const platter_request *request = self->request;
    const platter_verb verb = request->verb;
    platter_job *job = self->job;
    platter_planner planner;
    platter_place place;
    if (!platter_task_push(self, &planner, error) ||
        !platter_survey_choose(planner.survey, request->number, &place, error))
        return false;
    platter_change *change = planner.change;
    spare_history(job, change);
    platter_files *files =
        platter_place_open(planner.survey, &place, &job->settings, change, error);
    if (files == NULL)
        return false;
    platter_files_warn_into(files, &change->notes);
    for (size_t i = 0;
         job->is_interactive &&
         (verb == PLATTER_DO_PUT || verb == PLATTER_DO_REMOVE || verb == PLATTER_DO_RENAME) &&
         i < request->path_count;
         i++)
        name_victim(files, request, request->paths[i], &change->notes);
    const bool ok = verb == PLATTER_DO_PUT
                        ? platter_plan_put(files, request->paths, request->path_count, request->to,
                                           job->settings.excludes, change, error)
                        : change_entries(files, request, &change->notes, error);
    platter_files_close(files);
    if (ok && job->is_interactive && planner.survey->table.count > 1)
        name_volume(&change->notes, &place);
    return ok;
}
