/* What a new step costs the earlier ones. */
#include "disk/undo/save.h"
#include "platter/base/size.h"

platter_spans platter_save_needed_by(const saving *state, const history_step *step,
                                     const platter_spans *set)
{
    const undo_record *earlier = &step->record;
    platter_spans own =
                      platter_history_shift(set, state->record->start_bytes, earlier->start_bytes),
                  checked = platter_spans_copy(&own);
    platter_spans_intersect(&own, &earlier->relied);
    platter_spans_intersect(&checked, &earlier->checked);
    platter_spans_join(&own, &checked);
    const platter_spans needed =
        platter_history_shift(&own, earlier->start_bytes, state->record->start_bytes);
    platter_spans_free(&own);
    platter_spans_free(&checked);
    return needed;
}

static bool write_loss(const saving *state, const history_step *step, const platter_spans *lost,
                       platter_error *error)
{
    undo_record earlier;
    const bool ok =
        platter_store_open(state->store, &step->item, &earlier, error) &&
        (earlier.version == 1 ? earlier.state != RECORD_FINISHED ||
                                    platter_journal_set_state(&earlier, RECORD_DISTURBED, error)
                              : platter_record_read(&earlier, false, error) &&
                                    platter_journal_add_spans(&earlier, FRAME_LOST, lost, error) &&
                                    platter_journal_flush(&earlier, error));
    platter_record_close(&earlier);
    return ok;
}

bool platter_save_tell_losses(const saving *state, platter_notes *warnings, platter_error *error)
{
    platter_spans unsaved = platter_spans_copy(&state->spare);
    bool ok = true, lost_before = false, lost_now = false;
    uint64_t told = 0; /* the next record of a chain that has had its warning */
    platter_spans_intersect(&unsaved, state->shared);
    for (size_t i = 0; ok && i < state->history.steps.count && (unsaved.count > 0 || lost_now);
         i++) {
        const history_step *step = &state->history.steps.items[i];
        const uint64_t own_start = state->record->start_bytes, its_start = step->record.start_bytes;
        platter_spans needed = platter_save_needed_by(state, step, &unsaved),
                      lost = platter_history_shift(&needed, own_start, its_start),
                      saved = platter_history_shift(&step->record.saved, its_start, own_start);
        const bool listed = step->is_own && !step->is_undone,
                   spoilt = platter_spans_meet(&lost, &step->record.relied);
        lost_before |= listed && platter_history_is_out_of_reach(step);
        lost_now |= listed && spoilt;
        const bool is_lost = !step->is_undone && (listed ? lost_now && !lost_before : spoilt),
                   is_told = told == platter_store_id(&step->item);
        told = is_lost || is_told ? step->record.continues : told;
        if (warnings != NULL && is_lost && !is_told)
            platter_notes_add(warnings, PLATTER_NOTE_WARNING,
                              _("the undo limit of %s puts the change of %s out of reach: %s"),
                              platter_size_format(limit_of(state)).text,
                              platter_time_format(step->record.time).text,
                              step->record.description);
        if (warnings == NULL && lost.count > 0)
            ok = write_loss(state, step, &lost, error);
        /* Undoing this step gives the earlier ones these bytes back. */
        if (listed)
            platter_spans_subtract(&unsaved, &saved);
        platter_spans_free(&needed);
        platter_spans_free(&lost);
        platter_spans_free(&saved);
    }
    ok = ok && (!unsaved.incomplete || platter_fail_memory(error));
    platter_spans_free(&unsaved);
    return ok;
}

bool platter_save_forewarn(const saving *state, platter_error *error)
{
    const platter_apply_options *options = state->saver.options;
    platter_notes warnings = {0};
    bool ok = platter_save_tell_losses(state, &warnings, error);
    if (ok && warnings.lines.count > 0 && options->forewarn != NULL &&
        !options->forewarn(options->context, &warnings)) {
        ok = platter_fail(error, _("interrupted"));
        error->kind = PLATTER_ERROR_CANCELLED;
    }
    platter_notes_free(&warnings);
    return ok;
}
