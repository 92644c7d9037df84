/* Making the record of a plan: deciding what undo needs of all that it overwrites or leaves. */
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/compare.h"
#include "disk/undo/save.h"
#include "platter/base/size.h"

/* Free space need not be saved, but a little is cheap and lets undo restore most disks byte for
 * byte. These are the allowances for a change that writes files, and for any other. */
#define CHEAP_FILE_BYTES (128 * KIB)
#define CHEAP_OTHER_BYTES (64 * MIB)

static uint64_t count_data(platter_disk *disk, const platter_spans *set)
{
    platter_spans data = platter_spans_copy(set);
    platter_disk_keep_data(disk, &data);
    const uint64_t total = platter_spans_total(&data);
    platter_spans_free(&data);
    return total;
}

static uint64_t allowance_of(const saving *state)
{
    return MIN(CHEAP_FILE_BYTES, limit_of(state) / 8);
}

/* A small write saves everything, so skip the history scan. */
static bool is_all_cheap(const saving *state)
{
    return count_data(state->plan->disk, &state->written) <= allowance_of(state);
}

static bool fail_too_much(const saving *state, platter_error *error)
{
    return state->store != &state->fitted
               ? platter_record_fail_over_limit(state->store, error)
               : platter_fail(
                     error,
                     _("the old data is more than the %s that %s has room for (XDG_STATE_HOME chooses another folder)"),
                     platter_size_format(limit_of(state)).text, state->store->folder);
}

/* What a stream leaves out stays on the disk, and undo relies on it. */
static void subtract_stream_gaps(const platter_plan *plan, platter_spans *set)
{
    for (const platter_step *step = plan->steps.items; step < PLATTER_END(&plan->steps); step++) {
        if (step->kind != PLATTER_STEP_STREAM || step->stream->ranges == NULL)
            continue;
        platter_spans gaps = {0}, ranges = platter_spans_moved(step->stream->ranges, step->offset);
        platter_spans_add(&gaps, step->offset + STREAM_HEAD_BYTES, step->offset + step->length);
        platter_spans_subtract(&gaps, &ranges);
        platter_spans_subtract(set, &gaps);
        platter_spans_free(&gaps);
        platter_spans_free(&ranges);
    }
}

/* Divides the written ranges into those saved now, saved by a stream, or not saved, and picks the
 * ones that undo verifies. */
static void sort_steps(const saving *state, platter_spans *live)
{
    const platter_plan *plan = state->plan;
    undo_record *record = state->record;
    for (size_t i = 0; i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        const uint64_t end = step->offset + step->length;
        if (step->kind == PLATTER_STEP_STREAM) {
            platter_spans_add(&record->deferred, step->offset, end);
            continue;
        }
        if (step->kind != PLATTER_STEP_SHIFT && !step->into_free_space)
            platter_spans_add(live, step->offset, end);
        /* The contents of new files are not checked: a change to them shows in their entries. */
        if (!step->into_free_space ||
            (step->kind != PLATTER_STEP_COPY && step->kind != PLATTER_STEP_MOVE))
            platter_spans_add(&record->checked, step->offset, end);
    }
    platter_spans_add(live, plan->size_bytes, plan->disk->size_bytes);
    platter_spans_normalise(live);
    platter_spans_normalise(&record->checked);
    platter_spans_normalise(&record->deferred);
}

static bool save_live(saving *state, platter_error *error)
{
    undo_record *record = state->record;
    platter_disk *disk = state->plan->disk;
    platter_spans live = {0};
    platter_shift_start(state->plan, record);
    sort_steps(state, &live);
    if (state->context != NULL &&
        count_data(disk, &live) > MIN(CHEAP_OTHER_BYTES, limit_of(state) / 2))
        state->store->callbacks->subtract_free(state->context, &live);
    if (state->context != NULL)
        state->store->callbacks->subtract_free(state->context, &record->deferred);
    /* Holes cost nothing to save, and a stream then need not stop for them. */
    platter_disk_keep_data(disk, &record->deferred);
    /* With the short gaps saved too, undo can write in long runs as well. */
    platter_spans bridged = platter_spans_copy(&record->deferred);
    platter_spans_bridge(&bridged, PLATTER_SKIP_BYTES);
    if (disk->is_device && platter_spans_total(&bridged) <= limit_of(state) / 2)
        platter_spans_join(&record->deferred, &bridged);
    platter_spans_free(&bridged);
    subtract_stream_gaps(state->plan, &record->deferred);
    state->spare = platter_spans_copy(&state->written);
    platter_spans_subtract(&state->spare, &live);
    platter_spans_subtract(&state->spare, &record->deferred);
    platter_spans_subtract(&state->spare, &record->shift.home);
    platter_span bounds;
    const bool ok =
        platter_record_estimate(&state->saver, NULL, &live, limit_of(state), &bounds, error) &&
        (bounds.start > limit_of(state) || platter_journal_save(&state->saver, &live, error));
    platter_spans_free(&live);
    return ok && ((bounds.start <= limit_of(state) && !state->saver.is_full) ||
                  fail_too_much(state, error));
}

/* A stream must not find out half-way that it is over the limit. */
static bool foresee_streams(saving *state, platter_error *error)
{
    const platter_spans *deferred = &state->record->deferred;
    const uint64_t room = limit_of(state) - MIN(limit_of(state), state->record->saved_bytes);
    for (const platter_step *step = state->plan->steps.items;
         step < PLATTER_END(&state->plan->steps); step++) {
        platter_span bounds;
        if (step->kind != PLATTER_STEP_STREAM)
            continue;
        if (!platter_record_estimate(&state->saver, step, deferred, room, &bounds, error))
            return false;
        /* The head is saved whether or not it differs. */
        state->reserved_bytes = MIN(platter_spans_total(deferred), bounds.end + STREAM_HEAD_BYTES);
        if (bounds.start > room || (bounds.start == bounds.end && state->reserved_bytes > room))
            return fail_too_much(state, error);
    }
    return true;
}

/* Saves the free space that earlier steps need, newest step first: an older step cannot be undone
 * without the newer ones. */
static bool save_for_history(saving *state, platter_error *error)
{
    bool ok = true, hopeless = false;
    if (is_all_cheap(state))
        platter_spans_join(state->shared, &state->spare);
    for (size_t i = 0; ok && i < state->history.steps.count && state->spare.count > 0; i++) {
        const history_step *step = &state->history.steps.items[i];
        hopeless |= step->is_own && !step->is_undone && platter_history_is_out_of_reach(step);
        platter_spans needed = platter_save_needed_by(state, step, &state->spare);
        if (needed.count > 0 || needed.incomplete) {
            platter_spans_join(state->shared, &needed);
            ok = hopeless || platter_journal_save(&state->saver, &needed, error);
            hopeless |= state->saver.is_full;
            platter_spans_subtract(&state->spare, &state->record->saved);
        }
        platter_spans_free(&needed);
    }
    return ok;
}

/* Saves the overwritten free space that is cheap: holes, and ranges that fit the allowance. */
static bool save_cheap_parts(saving *state, platter_error *error)
{
    platter_spans data = platter_spans_copy(&state->spare), dear = {0},
                  cheap = platter_spans_copy(&state->spare);
    /* A volume that moves or grows takes over what belongs to no partition, and is not known to be
     * free. */
    const uint64_t usual = state->plan->hidden.count > 0
                               ? MIN(CHEAP_OTHER_BYTES, limit_of(state) / 2)
                               : allowance_of(state);
    uint64_t allowance = MIN(usual, limit_of(state) - state->record->saved_bytes);
    platter_disk_keep_data(state->plan->disk, &data);
    for (const platter_span *span = data.items; span < PLATTER_END(&data); span++) {
        if (span->end - span->start <= allowance)
            allowance -= span->end - span->start;
        else
            platter_spans_add(&dear, span->start, span->end);
    }
    dear.incomplete |= data.incomplete;
    platter_spans_subtract(&cheap, &dear);
    const bool ok = platter_journal_save(&state->saver, &cheap, error);
    platter_spans_subtract(&state->spare, &state->record->saved);
    platter_spans_free(&data);
    platter_spans_free(&dear);
    platter_spans_free(&cheap);
    return ok && (!state->spare.incomplete || platter_fail_memory(error));
}

static bool create_file(saving *state, platter_error *error)
{
    const platter_undo_store *store = state->store;
    const platter_disk *disk = state->plan->disk;
    const store_items *items = &state->history.items;
    undo_record *record = state->record;
    struct stat folder, target;
    if (disk->is_device && stat(store->folder, &folder) == 0 && fstat(disk->fd, &target) == 0 &&
        folder.st_dev == target.st_rdev)
        return platter_fail(error, _("%s lies on this very disk"), store->folder);
    const store_item item = {.sequence = items->count > 0 ? items->items[0].sequence + 1 : 1,
                             .key = state->history.key};
    record->id = platter_store_id(&item);
    platter_store_path(store, &item, record->file);
    memcpy(record->file + strlen(record->file), ".part", sizeof ".part");
    record->fd = open(record->file, O_CREAT | O_TRUNC | O_RDWR | O_CLOEXEC | O_NOFOLLOW, 0600);
    return record->fd >= 0 || platter_fail_errno(error, _("cannot write %s"), record->file);
}

static bool start(saving *state, const platter_plan *plan, const platter_apply_options *options,
                  platter_error *error)
{
    platter_disk *disk = plan->disk;
    undo_record *record = state->record;
    state->plan = plan;
    state->store = options->undo;
    state->saver = (record_saver){.record = record, .disk = disk, .options = options};
    *record = (undo_record){.fd = -1,
                            .version = RECORD_VERSION,
                            .length = RECORD_FRAMES_AT,
                            .time = time(NULL),
                            .old_size = disk->size_bytes + disk->footer_bytes,
                            .new_size = plan->size_bytes + disk->footer_bytes,
                            .takes_back = options->takes_back,
                            .continues = options->chain != NULL ? options->chain->last_record : 0,
                            .start_bytes = platter_disk_start(disk),
                            .parent_bytes = disk->parent_bytes};
    snprintf(record->identity, sizeof record->identity, "%s", disk->identity);
    snprintf(record->description, sizeof record->description, "%s",
             options->description != NULL ? options->description : "");
    platter_store_real_path(disk->name, record->path, sizeof record->path);
    platter_store_note_image(disk, record);
    platter_spans_add(&state->written, plan->size_bytes, disk->size_bytes);
    platter_plan_spans(plan, 0, &state->written);
    subtract_stream_gaps(plan, &state->written);
    return state->store->callbacks == NULL ||
           (state->context = state->store->callbacks->open(disk, error)) != NULL;
}

static void end(saving *state)
{
    if (state->context != NULL)
        state->store->callbacks->close(state->context);
    platter_history_free(&state->history);
    platter_spans_free(&state->written);
    platter_spans_free(&state->spare);
}

static void fit_to_room(saving *state)
{
    const uint64_t room = platter_store_room(state->store);
    if (room >= limit_of(state))
        return;
    state->fitted = *state->store;
    state->fitted.record_limit_bytes = room;
    state->options = *state->saver.options;
    state->store = state->options.undo = &state->fitted;
    state->saver.options = &state->options;
}

static bool save_all(saving *state, platter_error *error)
{
    fit_to_room(state);
    const platter_apply_options *options = state->saver.options;
    platter_apply_options tighter = *options;
    platter_undo_store store = *state->store;
    if (!save_live(state, error) || (state->record->fd >= 0 && !foresee_streams(state, error)))
        return false;
    /* Optional saves must leave room under the limit for what the streams have to save. */
    store.record_limit_bytes = limit_of(state) - MIN(limit_of(state), state->reserved_bytes);
    tighter.undo = &store;
    state->saver.options = &tighter;
    const bool ok = options->leaves_no_change ||
                    (save_for_history(state, error) && save_cheap_parts(state, error));
    state->saver.options = options;
    return ok;
}

/* For when no record can be created: true if the plan overwrites only zeros, which a limit of 0
 * shows. */
static bool needs_no_record(saving *state)
{
    const platter_apply_options *options = state->saver.options;
    platter_apply_options strict = *options;
    platter_undo_store none = *state->store;
    platter_error ignored;
    none.record_limit_bytes = 0;
    strict.undo = &none;
    state->saver.options = &strict;
    platter_spans_free(&state->record->saved);
    platter_spans_free(&state->spare);
    const bool only_zeros = save_live(state, &ignored) &&
                            state->record->deferred.count + state->record->shift.home.count == 0;
    state->saver.options = options;
    return only_zeros;
}

bool platter_record_save(const platter_plan *plan, const platter_apply_options *options,
                         undo_record *record, platter_spans *shared, platter_error *error)
{
    saving state = {.record = record, .shared = shared};
    const bool started = start(&state, plan, options, error),
               has_file = started && platter_store_make_folder(state.store, error) &&
                          platter_history_load(state.store, plan->disk, state.context,
                                               is_all_cheap(&state) ? 0 : SIZE_MAX, &state.history,
                                               error) &&
                          create_file(&state, error);
    record->marks_before = state.history.marks;
    bool ok = has_file && save_all(&state, error) && platter_save_add_evidence(&state, error) &&
              platter_save_forewarn(&state, error) && platter_journal_publish(record, error) &&
              platter_save_tell_losses(&state, NULL, error);
    if (ok) {
        const uint64_t room = limit_of(&state) - MIN(limit_of(&state), record->saved_bytes);
        record->spare_bytes = platter_spans_total(&record->deferred) <= room
                                  ? UINT64_MAX
                                  : room - MIN(room, state.reserved_bytes);
        platter_store_prune(state.store, &state.history, record->length,
                            options->chain != NULL ? options->chain->record_count : 0);
    } else {
        if (has_file) {
            unlink(record->file);
            close(record->fd);
            record->fd = -1;
        }
        ok = started && error->kind == PLATTER_ERROR_FAILED && record->saved_bytes == 0 &&
             needs_no_record(&state);
        platter_record_close(record);
    }
    end(&state);
    return ok;
}

void platter_undo_foresee(const platter_undo_store *store, const platter_plan *plan,
                          platter_notes *notes)
{
    const platter_apply_options options = {.undo = store};
    undo_record record;
    platter_spans shared = {0};
    platter_error later;
    saving state = {.record = &record, .shared = &shared};
    if (start(&state, plan, &options, &later) &&
        count_data(plan->disk, &state.written) > limit_of(&state) &&
        platter_history_load(store, plan->disk, state.context, SIZE_MAX, &state.history, &later) &&
        state.history.steps.count > 0 && save_all(&state, &later))
        (void)platter_save_tell_losses(&state, notes, &later);
    end(&state);
    platter_record_close(&record);
    platter_spans_free(&shared);
}
