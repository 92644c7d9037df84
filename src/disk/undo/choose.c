/* Choosing the record to go back by. */
#include <unistd.h>

#include "base/common.h"
#include "disk/undo/attempt.h"
#include "disk/undo/log.h"

static bool add_outcome(const attempt *own, uint64_t *outcome)
{
    platter_error ignored;
    uint64_t digest = 0;
    platter_disk *then = platter_plan_view(&own->plan, &ignored);
    const bool ok = then != NULL && platter_digest_disk(&own->record.saved, then,
                                                        (written_stretch){0}, &digest, &ignored);
    platter_disk_close(then, NULL);
    *outcome += digest;
    return ok;
}

/* Whether the change that ends with this record would restore exactly, and if so the digest of all
 * that it would write. Every record counts: the last of a flash is the same on any card. */
static bool fits(const undoing *state, const history_step *step, bool over_housekeeping,
                 uint64_t *outcome)
{
    attempt own;
    platter_error ignored;
    platter_disk *view = step->seems_last || (over_housekeeping && step->has_same_ids)
                             ? platter_history_open_view(&state->history, &step->record, &ignored)
                             : NULL;
    if (view == NULL)
        return false;
    bool ok = platter_attempt_start(state, &step->item, view, &own, &ignored) &&
              platter_attempt_chain(state, &own, &ignored);
    *outcome = 0;
    for (const attempt *each = &own; ok && each != NULL; each = each->earlier)
        ok = (platter_attempt_is_exact(each) || (over_housekeeping && each->is_housekept)) &&
             add_outcome(each, outcome);
    platter_attempt_end(&own);
    platter_history_close_view(&state->history, view);
    return ok;
}

static bool has_several_claimants(const disk_history *history)
{
    for (const history_step *step = history->steps.items, *seen = NULL;
         step < PLATTER_END(&history->steps); step++) {
        if (!step->seems_last && !step->has_same_ids)
            continue;
        if (seen != NULL && seen->item.key != step->item.key)
            return true;
        seen = step;
    }
    return false;
}

/* Cards that were made alike have the same ids, and only the data that they held tells them apart.
 * Says whether any change fits, and in `*has_rival` whether another with a different outcome does.
 */
static bool tell_apart(undoing *state, bool over_housekeeping, bool *has_rival)
{
    disk_history *history = &state->history;
    const history_step *const steps = history->steps.items,
                              *const end = steps + history->steps.count, *chosen = NULL;
    uint64_t first = 0, outcome;
    for (const history_step *step = steps; chosen == NULL && step < end; step++)
        if (platter_history_is_head(history, step) && fits(state, step, over_housekeeping, &first))
            chosen = step;
    if (chosen == NULL)
        return false;
    platter_history_adopt(history, chosen);
    for (const history_step *step = steps; !*has_rival && step < end; step++)
        *has_rival = !step->is_undone && step->item.key != chosen->item.key &&
                     step->record.start_bytes == chosen->record.start_bytes &&
                     fits(state, step, over_housekeeping, &outcome) && outcome != first;
    return true;
}

static bool was_undone(const disk_history *history, const store_item *item)
{
    for (const history_step *step = history->steps.items; step < PLATTER_END(&history->steps);
         step++)
        if (platter_store_id(&step->item) == platter_store_id(item)
                ? step->is_own
                : step->is_own && step->record.takes_back == platter_store_id(item) &&
                      platter_record_is_finished(&step->record))
            return true;
    return false;
}

/* The newest record that was made through this reader, or for whatever had this name. */
static const store_item *find_by_name(const undoing *state)
{
    const store_items *items = &state->history.items;
    undo_record record;
    char path[sizeof record.path];
    platter_error ignored;
    platter_store_real_path(state->disk->name, path, sizeof path);
    for (const store_item *item = items->items; item < PLATTER_END(items); item++) {
        const bool found =
            platter_store_open(state->store, item, &record, &ignored) &&
            (strcmp(record.path, path) == 0 || strcmp(record.identity, state->disk->identity) == 0);
        platter_record_close(&record);
        if (found && !was_undone(&state->history, item))
            return item;
    }
    return NULL;
}

static bool fail_beyond(const undoing *state, platter_error *error)
{
    platter_error_set(error, _("the change reaches beyond this partition"));
    platter_error_advise(error, _("'platter undo %s' takes it back"), state->disk->parent_node);
    return false;
}

/* A plain undo takes a forced one back. A forced one passes over it, and goes further. */
bool platter_attempt_last(undoing *state, attempt *own, bool *buried, platter_error *error)
{
    const disk_history *history = &state->history;
    platter_history_find_cut(state->store, &state->history);
    if (history->has_log && state->disk->is_partition)
        return fail_beyond(state, error);
    if (history->has_log && history->cut == NULL)
        return platter_log_open(state->disk, &history->mark, &own->record, error) &&
               platter_attempt_start_loaded(state, state->disk, own, error);
    bool has_rival = false;
    if (!history->has_log && has_several_claimants(history) &&
        !tell_apart(state, false, &has_rival))
        (void)tell_apart(state, true, &has_rival);
    const history_step *last = NULL, *forced = NULL;
    for (const history_step *step = history->steps.items;
         last == NULL && step < PLATTER_END(&history->steps); step++) {
        if (!step->is_own || !step->concerns)
            continue;
        /* But one that was cut off while it moved data has left that where no other record says. */
        if (state->options->force && step->record.takes_back != 0 &&
            step->record.shift.distance == 0)
            forced = forced != NULL ? forced : step;
        else if (!step->is_undone)
            last = step;
    }
    const store_item *foreign = last == NULL ? find_by_name(state) : NULL;
    *buried = forced != NULL && (last != NULL || foreign != NULL);
    last = last != NULL || foreign != NULL ? last : forced;
    if (last == NULL && foreign == NULL) {
        platter_error_set(
            error, _("there is nothing to undo: this user has no record of a change to this disk"));
        if (geteuid() != 0)
            platter_error_advise(error, _("if it was made with sudo, root may have the record"));
        return false;
    }
    if (last != NULL && !last->damaged) {
        if (!platter_history_can_write(history, &last->record))
            return fail_beyond(state, error);
        if ((state->view = platter_history_open_view(history, &last->record, error)) == NULL)
            return false;
    }
    if (!platter_attempt_start(state, last != NULL ? &last->item : foreign, state->view, own,
                               error))
        return false;
    own->is_foreign = foreign != NULL;
    own->has_rival = has_rival;
    return true;
}

bool platter_attempt_chain(const undoing *state, attempt *own, platter_error *error)
{
    for (; own->record.continues != 0; own = own->earlier) {
        const store_item *item = platter_history_find(&state->history, own->record.continues);
        own->is_orphan = item == NULL || item->sequence >= own->item.sequence;
        if (own->is_orphan)
            break;
        if ((own->earlier = malloc(sizeof *own)) == NULL)
            return platter_fail_memory(error);
        if (!platter_attempt_start(state, item, own->then, own->earlier, error))
            return false;
        if (!own->is_foreign && !platter_history_can_write(&state->history, &own->earlier->record))
            return fail_beyond(state, error);
        own->earlier->is_foreign = own->is_foreign;
    }
    return true;
}
