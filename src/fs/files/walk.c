/* Visiting all that is below a folder. */
#include "base/common.h"
#include "fs/files/engine.h"

enum { MOST_PROBLEMS_NAMED = 10000 };

typedef struct {
    platter_files *files;
    const platter_walk *walk;
    uint8_t *seen; /* a bit for each cluster that held a folder */
    size_t held_slots;
    size_t problems;
    platter_error latest;
    char path[(PLATTER_DEPTH_MAX + 2) * sizeof platter_root_entry.name];
} walker;

/* After a failure, says whether the walk goes on. */
static bool survive(walker *state, const platter_error *error)
{
    if (state->problems++ > 0 && state->problems < MOST_PROBLEMS_NAMED)
        platter_notes_add(state->walk->problems, PLATTER_NOTE_WARNING, "%s", state->latest.message);
    state->latest = *error;
    return state->walk->problems != NULL;
}

static bool mark_seen(walker *state, const platter_runs *runs, platter_error *error)
{
    for (size_t i = 0; i < runs->count; i++) {
        for (uint32_t k = 0, index = runs->items[i].first - 2; k < runs->items[i].count;
             k++, index++) {
            if (state->seen[index / 8] >> index % 8 & 1)
                return platter_fail(error, _("the folder loops back to one that was already read"));
            state->seen[index / 8] |= (uint8_t)(1U << index % 8);
        }
    }
    return true;
}

/* A folder that this change has touched must be seen as it now is. */
static const folder *find_open(const platter_files *files, const platter_entry *entry)
{
    for (size_t i = 0; i < files->folders.count; i++) {
        const folder *open = files->folders.items[i];
        if (entry->is_root
                ? open->is_root
                : open->runs.count > 0 && open->runs.items[0].first == entry->first_cluster)
            return open;
    }
    return NULL;
}

static bool walk_folder(walker *state, const platter_entry *self, size_t length, size_t depth,
                        platter_error *error);

static bool walk_entries(walker *state, const folder *in, size_t length, size_t depth,
                         platter_error *error)
{
    const platter_walk *walk = state->walk;
    platter_entry entry;
    for (uint32_t slot = 0; state->files->ops->decode(state->files, in, &slot, &entry);) {
        const size_t end =
            (size_t)(stpcpy(stpcpy(state->path + length, length > 0 ? "/" : ""), entry.name) -
                     state->path);
        const bool visited = walk->visit(walk->context, state->path, &entry, error);
        if (!(visited && platter_entry_check_sound(&entry, state->path, error)) &&
            !survive(state, error))
            return false;
        if (!visited || !walk->recursive || !platter_entry_is_folder(&entry))
            continue;
        if (!walk_folder(state, &entry, end, depth + 1, error) ||
            (walk->leave != NULL && !walk->leave(walk->context, state->path, &entry, error) &&
             !survive(state, error)))
            return false;
    }
    return true;
}

/* Says whether the walk goes on. */
static bool walk_folder(walker *state, const platter_entry *self, size_t length, size_t depth,
                        platter_error *error)
{
    folder loaded = {0};
    const folder *open = find_open(state->files, self), *in = open != NULL ? open : &loaded;
    bool sound =
        depth <= PLATTER_DEPTH_MAX
            ? (open != NULL ||
               platter_folder_peek(state->files, self, state->held_slots, &loaded, error)) &&
                  mark_seen(state, &in->runs, error) &&
                  (state->walk->enter == NULL ||
                   state->walk->enter(state->walk->context, in, error))
            : platter_fail(error, _("folders are nested more than %d deep"), PLATTER_DEPTH_MAX);
    state->held_slots += loaded.capacity;
    bool going = !sound || walk_entries(state, in, length, depth, error);
    state->held_slots -= loaded.capacity;
    state->path[length] = '\0';
    if (going && sound && in->cut_short) {
        /* Following the chain again gives the words for its fault. */
        platter_runs again = {0};
        sound = platter_files_runs(state->files, self, &again, error);
        free(again.items);
    }
    sound = sound && (!going || platter_folder_check_readable(state->files, in, error));
    if (!sound) {
        platter_error_prefix(error, "%s", length > 0 ? state->path : self->name);
        going = survive(state, error);
    }
    platter_folder_free(&loaded);
    return going;
}

bool platter_files_walk(platter_files *files, const platter_entry *top, const platter_walk *walk,
                        platter_error *error)
{
    walker *state = calloc(1, sizeof *state);
    uint8_t *seen = calloc(files->cluster_count / 8 + 1, 1);
    bool ok = (state != NULL && seen != NULL) || platter_fail_memory(error);
    if (ok) {
        state->files = files;
        state->walk = walk;
        state->seen = seen;
        ok = walk_folder(state, top, 0, 0, error) && state->problems == 0;
        if (!ok)
            *error = state->latest;
        if (state->problems >= MOST_PROBLEMS_NAMED)
            platter_error_advise(error, _("there were %zu such problems in all"), state->problems);
    }
    free(seen);
    free(state);
    return ok;
}
