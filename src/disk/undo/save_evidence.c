/* Adding to a new record what undo will check the disk against. */
#include "disk/undo/save.h"

static bool has_open_end(const platter_plan *plan)
{
    for (size_t i = 0; i < plan->steps.count; i++)
        if (plan->steps.items[i].kind == PLATTER_STEP_STREAM &&
            plan->steps.items[i].stream->size_bytes == PLATTER_SIZE_UNKNOWN)
            return true;
    return false;
}

/* As far as the limit allows. A bad sector there must not stop the change. */
static bool keep_vital_parts(saving *state, const platter_spans *vital, platter_error *error)
{
    undo_record *record = state->record;
    platter_apply_options options = *state->saver.options;
    platter_undo_store store = *state->store;
    platter_spans unreadable = {0};
    store.record_limit_bytes = limit_of(state) - MIN(limit_of(state), state->reserved_bytes);
    options.undo = &store;
    /* A forced undo gives up the whole disk only in name. */
    if (options.takes_back == 0)
        record->kept = platter_spans_copy(vital);
    platter_spans_intersect(&record->kept, &record->relied);
    platter_spans_subtract(&record->kept, &state->written);
    record_saver saver = {record, platter_disk_tolerant(state->plan->disk, &unreadable, error),
                          &options, .skips_bad = true};
    bool ok = saver.disk != NULL && platter_journal_save(&saver, &record->kept, error);
    platter_spans_intersect(&record->kept, &record->saved);
    ok = ok && platter_journal_add_spans(record, FRAME_KEPT, &record->kept, error);
    platter_disk_close(saver.disk, NULL);
    platter_spans_free(&unreadable);
    return ok;
}

bool platter_save_add_evidence(saving *state, platter_error *error)
{
    const platter_plan *plan = state->plan;
    undo_record *record = state->record;
    platter_study study = {0};
    platter_spans touched = platter_spans_copy(&state->written);
    record->relied = platter_spans_copy(&plan->released);
    platter_spans_normalise(&record->relied);
    platter_spans_join(&touched, &record->relied);
    /* Nobody knows yet where a stream of unknown size will end. */
    platter_spans_subtract(&record->relied, has_open_end(plan) ? &record->saved : &state->written);
    /* The engine releases only clusters that were a file's. */
    if (state->context != NULL && !plan->releases_only_live)
        state->store->callbacks->subtract_free(state->context, &record->relied);
    const bool ok =
        (state->context == NULL ||
         state->store->callbacks->study(state->context, plan, &touched, &record->relied, &study,
                                        error)) &&
        keep_vital_parts(state, &study.vital, error) &&
        platter_range_digests_take(record, plan->disk, &study, state->saver.options, error) &&
        platter_range_digests_sample_shift(record, plan->disk, error) &&
        platter_sector_hashes_collect(plan, record, error) &&
        platter_journal_add_spans(record, FRAME_CHECKED, &record->checked, error) &&
        platter_journal_add_spans(record, FRAME_RELIED, &record->relied, error) &&
        platter_journal_add_numbers(record, FRAME_SECTOR_HASHES, record->sector_hashes.items,
                                    2 * record->sector_hashes.count, error) &&
        platter_journal_add_numbers(record, FRAME_RANGE_DIGESTS, record->range_digests.items,
                                    3 * record->range_digests.count, error) &&
        platter_journal_add(record, FRAME_MANIFEST, study.manifest.bytes, study.manifest.length,
                            error) &&
        platter_journal_add_spans(record, FRAME_HIDDEN, &plan->hidden, error) &&
        platter_journal_add_spans(record, FRAME_OVERHANGS, &study.overhangs, error) &&
        platter_order_save(plan, record, error) &&
        platter_checkpoints_start(record, plan->log.id != 0 ? plan->steps.items[0].bytes : NULL,
                                  error);
    free(study.manifest.bytes);
    free(study.cuts.items);
    platter_spans_free(&study.recognised);
    platter_spans_free(&study.vital);
    platter_spans_free(&study.overhangs);
    platter_spans_free(&touched);
    return ok;
}
