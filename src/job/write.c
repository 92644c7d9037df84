/* Writing a stack that is agreed to, layer by layer, as one step for undo. */
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "disk/verify.h"
#include "job/flash.h"
#include "job/online.h"

typedef struct {
    platter_job *job;
    platter_chain chain;
    platter_undo_store store; /* less the room that the chain has taken */
    platter_apply_options options;
    char description[250]; /* of the layers so far */
    bool is_full;
    bool has_begun;           /* a plan has got past its record */
    bool may_be_out_of_reach; /* a later layer had no room to save what an earlier one needs */
    bool moved_partitions;
} writing;

static void describe(writing *state, const platter_notes *notes)
{
    for (const platter_note *note = notes->lines.items;
         !state->is_full && note < PLATTER_END(&notes->lines); note++) {
        const size_t used = strlen(state->description), room = sizeof state->description - used;
        if (note->kind != PLATTER_NOTE_ACTION)
            continue;
        state->is_full = used > 0 && strlen(note->text) + 8 > room;
        snprintf(state->description + used, room, "%s%s", used > 0 ? "; " : "",
                 state->is_full ? "..." : note->text);
    }
}

static bool forewarn(void *context, const platter_notes *warnings)
{
    writing *state = context;
    platter_job *job = state->job;
    platter_error ignored;
    state->may_be_out_of_reach = true;
    platter_notes_join(&job->notes, warnings);
    return platter_job_ask(job, PLATTER_ASK_OUT_OF_REACH, job->is_interactive, warnings, &ignored);
}

static bool agree_to_no_undo(writing *state, const platter_layer *top, const platter_layer *next,
                             platter_error *error)
{
    platter_notes notes = {0};
    platter_notes_add(&notes, PLATTER_NOTE_ACTION,
                      _("The change can be made without an undo record, but then it is final."));
    const platter_layer *risky = top;
    while (risky != next && !platter_plan_needs_record(&risky->change.plan))
        risky = risky->below;
    if (platter_plan_needs_record(&risky->change.plan))
        platter_notes_add(&notes, PLATTER_NOTE_ACTION,
                          _("A power cut half-way would then lose the files on the volume."));
    const platter_error cause = *error;
    const bool ok = platter_job_ask(state->job, PLATTER_ASK_NO_UNDO, true, &notes, error) &&
                    (state->chain.has_written || platter_job_check_valid(state->job, top, error));
    /* A front's words for a no are that nothing was changed. The executor's say what was. */
    if (!ok && state->chain.has_written) {
        *error = cause;
        error->kind = PLATTER_ERROR_CANCELLED;
    }
    platter_notes_free(&notes);
    if (ok) {
        state->options.undo = NULL;
        state->chain.last_record = 0;
    }
    return ok;
}

/* Each layer was planned on a view of the disk, which the disk has now become. */
static bool write_layers(writing *state, const platter_layer *top, const platter_layer *layer,
                         platter_error *error)
{
    if (layer == NULL)
        return true;
    if (!write_layers(state, top, layer->below, error))
        return false;
    platter_plan plan = layer->change.plan;
    plan.disk = state->job->disk;
    describe(state, &layer->change.notes);
    platter_undo_store *store = &state->store;
    store->record_limit_bytes =
        MIN(store->record_limit_bytes,
            store->total_limit_bytes - MIN(store->total_limit_bytes, state->chain.record_bytes));
    if (layer->below != NULL && platter_plan_is_idle(&plan))
        return true;
    bool ok = platter_plan_apply(&plan, &state->options, error);
    if (!ok && error->kind == PLATTER_ERROR_NO_UNDO) {
        if (!agree_to_no_undo(state, top, layer, error))
            return false;
        ok = platter_plan_apply(&plan, &state->options, error);
    }
    state->has_begun = true;
    state->moved_partitions |= ok && layer->change.moves_partitions;
    return ok;
}

/* Adds the notes that are not among the job's warnings and losses yet, and counts such losses. */
static size_t add_news(platter_job *job, const platter_notes *notes, platter_notes *news)
{
    const platter_note *const first = job->notes.lines.items, *const end =
                                                                  PLATTER_END(&job->notes.lines);
    for (const platter_note *note = notes->lines.items; note < PLATTER_END(&notes->lines); note++) {
        bool is_known = false;
        for (const platter_note *old = first;
             old < end && (note->kind == PLATTER_NOTE_LOSS || note->kind == PLATTER_NOTE_WARNING);
             old++)
            is_known |= strcmp(old->text, note->text) == 0;
        if (!is_known)
            platter_notes_add(news, note->kind, "%s", note->text);
    }
    news->incomplete |= notes->incomplete;
    return platter_notes_count(news, PLATTER_NOTE_LOSS);
}

/* What follows a download is planned afresh on the disk that now holds it. Only what could not be
 * foreseen is asked about; after a no, the partition keeps its size. */
static bool finish_flash(writing *state, const flashing *flash, platter_error *error)
{
    platter_job *job = state->job;
    platter_error *shortfall = &job->flashed.shortfall;
    platter_layer *top = NULL;
    platter_notes notes = {0}, news = {0};
    /* Growing copies what it reads, and only verifying would show that to be wrong. */
    if (flash->request.grows && job->no_verify)
        platter_disk_tolerate(job->disk, PLATTER_BAD_FAILS);
    if (!job->disk->sector_size_known && flash->request.number == 0)
        job->disk->sector_bytes = PLATTER_SECTOR_MIN;
    platter_survey *survey = platter_survey_take(job->disk, &job->settings, error);
    bool ok =
        survey != NULL && platter_flash_follow_up(flash, survey, &top, &notes, shortfall, error);
    if (ok && platter_download_plain(flash->download) == NULL)
        platter_flash_hint_at_used(flash, survey, &job->notes);
    if (ok && add_news(job, &notes, &news) > 0 && flash->request.grows &&
        shortfall->message[0] == '\0' &&
        !platter_job_ask(job, PLATTER_ASK_REST, !job->assumes_yes, &news, shortfall)) {
        platter_error_set(
            shortfall,
            _("what that would destroy was not agreed to; 'platter resize' can do it later"));
        platter_layers_drop(&top, top->below);
        platter_notes_free(&news);
        platter_layers_notes(top, NULL, &news);
    }
    platter_notes_join(&job->notes, &news);
    if (!ok)
        platter_error_prefix(error, _("the image is written, but what follows it is not"));
    if ((job->flashed.fell_short = ok && shortfall->message[0] != '\0'))
        platter_error_prefix(shortfall, _("the image is written, but it could not be grown"));
    ok = ok && write_layers(state, top, top, error);
    platter_layers_drop(&top, NULL);
    platter_survey_free(survey);
    platter_notes_free(&notes);
    platter_notes_free(&news);
    return ok;
}

/* On a card that wraps round, what follows the image can land on it, so all is verified at the end.
 */
static bool write_flash(writing *state, const platter_layer *top, const flashing *flash,
                        platter_error *error)
{
    platter_checksums sums = {0};
    state->options.verifies_all = true;
    state->options.sums = flash->has_follow_up ? &sums : NULL;
    const bool ok =
        write_layers(state, top, top, error) &&
        (!flash->has_follow_up || (finish_flash(state, flash, error) &&
                                   platter_chain_verify(state->job->disk, &state->options, error)));
    state->options.sums = NULL;
    platter_checksums_free(&sums);
    return ok;
}

/* So that the pending edits still apply. */
static bool take_back(const writing *state)
{
    platter_job *job = state->job;
    platter_error ignored;
    return state->chain.last_record != 0 &&
           platter_job_ask(job, PLATTER_ASK_TAKE_BACK, false, &(platter_notes){0}, &ignored) &&
           platter_job_undo_now(job, (platter_undo_options){0}, NULL, &ignored);
}

static bool is_out_of_reach(platter_job *job)
{
    platter_undo_steps steps = {0};
    platter_error ignored;
    const bool is_out = !platter_job_history(job, &steps, &ignored) || steps.count == 0 ||
                        steps.items[0].out_of_reach;
    free(steps.items);
    return is_out;
}

/* Before the write, after which nothing would tell that they are this disk's. */
static bool forget_records(platter_job *job, const platter_layer *top, platter_error *error)
{
    size_t count = 0;
    if (job->disk->is_device && !job->no_verify &&
        !platter_plan_check_no_wrap(&top->change.plan, error))
        return false;
    /* A change to the whole disk may have saved what this partition held. */
    const platter_undo_store *store = platter_job_store(job, error);
    platter_disk *parent =
        job->disk->is_partition
            ? platter_disk_open(job->disk->parent_node,
                                &(platter_open_options){.mode = PLATTER_OPEN_READ}, error)
            : NULL;
    const bool ok = store == NULL || platter_undo_forget(store, parent != NULL ? parent : job->disk,
                                                         job->name, false, &count, error);
    platter_disk_close(parent, NULL);
    if (!ok)
        return false;
    platter_notes_add(&job->notes, PLATTER_NOTE_ACTION,
                      _("Delete the undo records that are known to be this disk's: %zu"), count);
    return true;
}

bool platter_job_write(platter_job *job, const platter_layer *top, platter_error *error)
{
    const flashing *flash = platter_job_step(job)->flash;
    const bool is_final = platter_job_step(job)->is_final;
    platter_error ignored;
    writing state = {
        .job = job,
        .options = {.skips_verify = job->no_verify, .watcher = job->watcher, .forewarn = forewarn}};
    state.options.context = &state;
    state.options.chain = &state.chain;
    state.options.description = state.description;
    state.options.verifies_all = is_final;
    if (is_final && !forget_records(job, top, error))
        return false;
    if (!job->no_undo && !is_final) {
        const platter_undo_store *store = platter_job_store(job, error);
        if (store == NULL)
            return false;
        state.store = *store;
        state.options.undo = &state.store;
    }
    const bool ok = flash != NULL ? write_flash(&state, top, flash, error)
                                  : write_layers(&state, top, top, error);
    job->has_written = state.chain.has_written;
    if (!ok && job->is_interactive && error->kind == PLATTER_ERROR_CANCELLED &&
        (!job->has_written || take_back(&state))) {
        platter_error_set(
            error, _("The write was interrupted. The disk is as it was, and the edits are kept."));
        error->kind = PLATTER_ERROR_DECLINED;
        job->has_written = false;
    } else if (state.moved_partitions || (ok && platter_job_is_kernel_behind(job))) {
        platter_job_tell_kernel(job, &job->notes);
    }
    const bool has_grown = ok && platter_job_grow_mounted(job, top);
    job->has_written |= has_grown;
    job->is_recorded = state.chain.last_record != 0 && !has_grown &&
                       !platter_layers_grow_used(job, top) &&
                       !(state.may_be_out_of_reach && is_out_of_reach(job));
    /* Writing only free space changes an image's time. */
    if (!ok && job->is_interactive && !job->has_written && state.has_begun)
        (void)platter_survey_fingerprint(job->real, &job->state->fingerprint, &ignored);
    return ok;
}
