/* Giving a move its log. */
#include "base/checksum.h"
#include "base/common.h"
#include "disk/undo/log.h"
#include "job/move.h"
#include "survey/undo/manifest.h"

/* A log is measured before it has a place, and grows by its samples if more must move then. */
#define LOG_SLACK_BYTES (8 * KIB)

/* The caller frees the result; NULL on failure. */
static uint8_t *encode_log(const moving *state, const platter_change *change, size_t *length,
                           platter_error *error)
{
    const platter_survey *survey = state->job->survey;
    const platter_notes *notes = &change->notes;
    manifest_writer writer = {0};
    uint64_t table_hash;
    if (!platter_manifest_hash_table(survey->disk, &table_hash, error))
        return NULL;
    platter_manifest_add_head(&writer, survey->disk->sector_bytes, table_hash);
    platter_spans needed = platter_spans_copy(
                      PLATTER_ONE_SPAN(state->from, state->from + state->place.region.size_bytes)),
                  table = {0};
    platter_table_spans(&survey->table, &table);
    platter_spans_subtract(&needed, &state->free_space);
    platter_spans_join(&needed, &table);
    platter_spans_join(&needed, PLATTER_ONE_SPAN(state->to, state->to + PLATTER_SECTOR_MIN));
    needed.incomplete |= writer.incomplete;
    platter_log_contents contents = {&needed, writer.manifest, "", state->job->settings->stamp.now};
    for (size_t i = notes->lines.count; i-- > 0;)
        if (notes->lines.items[i].kind == PLATTER_NOTE_ACTION)
            contents.description = notes->lines.items[i].text;
    uint8_t *bytes = platter_log_encode(&change->plan, &contents, length, error);
    platter_spans_free(&needed);
    platter_spans_free(&table);
    free(writer.manifest.bytes);
    return bytes;
}

/* Plans the move on trial, to see what else it writes, and how long its log is. */
bool platter_move_place_log(moving *state, platter_error *error)
{
    platter_move_log log = state->log;
    platter_change trial;
    platter_spans taken = {0};
    size_t length = 0;
    bool travels = false;
    platter_change_init(&trial, state->place.region.disk);
    bool ok = platter_move_plan_steps(state, &trial, error);
    platter_plan_spans(&trial.plan, 0, &taken);
    platter_change_free(&trial);
    platter_move_find_cargo(state, state->to < state->from ? &taken : &(platter_spans){0});
    platter_table_spans(&state->job->survey->table, &taken);
    platter_change_init(&trial, state->place.region.disk);
    trial.plan.log = log;
    trial.plan.log.id = 1;
    uint8_t *bytes = ok && platter_move_plan_steps(state, &trial, error)
                         ? encode_log(state, &trial, &length, error)
                         : NULL;
    if ((ok = bytes != NULL)) {
        log.id = platter_checksum_hash(0, bytes, length) | 1;
        log.log_bytes = round_up(length + LOG_SLACK_BYTES, 4 * KIB);
        log.total_bytes = platter_spans_total(&state->cargo);
    }
    if (ok && !taken.incomplete &&
        platter_move_find_room(
            &log, &(platter_move_space){&state->free_space, &state->cargo, &taken}, &travels) &&
        platter_log_is_sound(&log, trial.plan.size_bytes))
        state->log = log;
    if (travels) {
        platter_spans_free(&state->cargo);
        state->cargo = platter_move_body(state);
        state->log.total_bytes = platter_spans_total(&state->cargo);
    }
    free(bytes);
    platter_change_free(&trial);
    platter_spans_free(&taken);
    return ok;
}

/* The log tells of the steps that follow it, so its own is filled in last. */
bool platter_move_plan_with_log(const moving *state, platter_error *error)
{
    platter_change *change = state->job->change;
    platter_plan *plan = &change->plan;
    const platter_move_log *log = &state->log;
    size_t length;
    uint8_t *bytes = calloc(1, (size_t)log->log_bytes);
    if (bytes != NULL)
        platter_plan_write(plan, log->first, bytes, (size_t)log->log_bytes);
    const bool has_step = bytes != NULL && !plan->incomplete;
    free(bytes);
    if (!has_step)
        return platter_fail_memory(error);
    plan->steps.items[0].into_free_space = true;
    plan->log = *log;
    platter_plan_barrier(plan);
    if (!platter_move_plan_steps(state, change, error))
        return false;
    platter_plan_barrier(plan);
    platter_move_clear(plan, log->staging, 2 * log->window_bytes);
    platter_move_clear(plan, log->last, log->log_bytes);
    bytes = encode_log(state, change, &length, error);
    const bool ok =
        bytes != NULL && (length <= log->log_bytes ||
                          platter_fail(error, _("there is no room for the log of the move")));
    if (ok)
        memcpy(plan->steps.items[0].bytes, bytes, length);
    free(bytes);
    return ok;
}
