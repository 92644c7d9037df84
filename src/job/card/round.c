#include "job/card/round.h"

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/file.h"

#define HEAD_BYTES (4 * KIB) /* up to the end of ext4's superblock */
enum { SECTOR = PLATTER_SECTOR_MIN };
enum { OLD, MARKS };

typedef struct {
    platter_supplier supplier;
    card *card;
    card_round *round;
    PLATTER_LIST(card_copy) spots; /* what is marked outside the flood, in order */
    platter_origin origins[2];
    platter_spans kept; /* the marked sectors that read back */
    size_t flood_step, read_step, last_step;
    uint8_t buffer[256 * KIB];
} running;

static void mark_sector(uint64_t salt, uint64_t offset, uint8_t *sector)
{
    uint64_t word = platter_checksum_hash(salt, &offset, sizeof offset);
    put64(sector, salt);
    put64(sector + 8, offset);
    for (size_t at = 16; at < SECTOR; at += 8) {
        word = word * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        put64(sector + at, word ^ word >> 32);
    }
}

/* Where it was written to, or NO_OFFSET if it is none of ours. */
static uint64_t owner_of(uint64_t salt, const uint8_t *sector)
{
    uint8_t expected[SECTOR];
    mark_sector(salt, get64(sector + 8), expected);
    return memcmp(sector, expected, SECTOR) == 0 ? get64(sector + 8) : NO_OFFSET;
}

static const uint8_t *old_at(const running *state, uint64_t offset)
{
    const card_copy *copy = state->round->copy;
    for (size_t i = 0; i < state->spots.count; i++)
        if (offset >= state->spots.items[i].span.start && offset < state->spots.items[i].span.end)
            copy = &state->spots.items[i];
    return copy->bytes + (offset - copy->span.start);
}

static bool supply(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                   size_t length, platter_error *error)
{
    const running *state = (running *)self;
    (void)error;
    if (item == OLD)
        memcpy(bytes, old_at(state, offset), length);
    for (size_t at = 0; item == MARKS && at < length; at += SECTOR)
        mark_sector(state->card->salt, offset + at, bytes + at);
    return true;
}

static bool tell(void *context, platter_phase phase, uint64_t done_bytes, uint64_t total_bytes)
{
    card *state = context;
    platter_error ignored;
    const bool is_whole = state->total_bytes != 0;
    state->is_interrupted |=
        !platter_watcher_tell(&state->job->watcher, is_whole ? PLATTER_PHASE_TESTING : phase,
                              is_whole ? state->done_bytes : done_bytes,
                              is_whole ? state->total_bytes : total_bytes, &ignored);
    return true;
}

bool platter_card_check_not_interrupted(const card *state, platter_error *error)
{
    if (!state->is_interrupted)
        return true;
    platter_error_set(error, _("interrupted"));
    platter_error_advise(error, _("nothing was changed"));
    error->kind = PLATTER_ERROR_CANCELLED;
    return false;
}

bool platter_card_copy(card *state, platter_span span, card_copy *copy, platter_error *error)
{
    const uint64_t length = span.end - span.start;
    *copy = (card_copy){span, malloc((size_t)length + 1)};
    if (copy->bytes == NULL)
        return platter_fail_memory(error);
    for (uint64_t done = 0; done < length; done += MIB) {
        state->is_unreadable =
            !platter_disk_read(state->job->disk, span.start + done, copy->bytes + done,
                               (size_t)MIN(MIB, length - done), error);
        if (state->is_unreadable ||
            (length > MIB && tell(state, PLATTER_PHASE_READING, done, length) &&
             !platter_card_check_not_interrupted(state, error)))
            return false;
    }
    return true;
}

bool platter_card_must_hide(const card *state, const card_round *round)
{
    platter_spans used = {0};
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(state->job->real, &cursor, &place);)
        platter_spans_add(&used, place.region.offset_bytes,
                          place.region.offset_bytes + place.region.size_bytes);
    platter_spans_normalise(&used);
    platter_spans_intersect(&used, &round->marked);
    platter_spans_join(&used, PLATTER_ONE_SPAN(round->flood.start, round->flood.end));
    platter_map_subtract_free(state->map, &used);
    const bool must = used.count > 0 || used.incomplete;
    platter_spans_free(&used);
    return must;
}

/* The record knows the few sectors of a spot by their hashes, and so sees if others have written
 * there. */
static void add_steps(const running *state, platter_plan *plan, platter_span span, int item,
                      bool spares_free_space)
{
    for (uint64_t at = span.start, end; at < span.end; at = end) {
        const bool is_free = platter_map_at(state->card->map, at, &end) == PLATTER_USE_FREE;
        end = spares_free_space ? MIN(round_up(end, SECTOR), span.end) : span.end;
        platter_plan_add(plan, (platter_step){.kind = spares_free_space ? PLATTER_STEP_COPY
                                                                        : PLATTER_STEP_GENERATE,
                                              .offset = at,
                                              .length = end - at,
                                              .source_offset = at,
                                              .origin = &state->origins[item],
                                              .into_free_space = is_free && spares_free_space});
    }
}

static size_t add_barrier(platter_plan *plan)
{
    platter_plan_barrier(plan);
    return plan->steps.count - 1;
}

static void add_flood(running *state, platter_plan *plan)
{
    const card_round *round = state->round;
    uint64_t at = round->flood.start;
    for (const platter_span *span = round->marked.items; span < PLATTER_END(&round->marked);
         span++) {
        if (span->start < round->flood.start || span->start >= round->flood.end)
            continue;
        add_steps(state, plan, (platter_span){at, span->start}, OLD, true);
        add_steps(state, plan, *span, MARKS, round->trusts_map);
        at = span->end;
    }
    add_steps(state, plan, (platter_span){at, round->flood.end}, OLD, true);
}

static bool plan_round(running *state, platter_plan *plan, platter_error *error)
{
    card_round *round = state->round;
    platter_head head = {0};
    if (round->marked.count > 0 && platter_card_must_hide(state->card, round)) {
        head = (platter_head){malloc(HEAD_BYTES), HEAD_BYTES};
        if (head.bytes == NULL)
            return platter_fail_memory(error);
        if (!platter_plan_own(plan, head.bytes, free, error) ||
            !platter_disk_read(plan->disk, 0, head.bytes, head.length, error))
            return false;
        /* The mark tests those sectors. */
        platter_spans_subtract(&round->marked, PLATTER_ONE_SPAN(0, HEAD_BYTES));
        round->flood.start = MAX(round->flood.start, MIN(round->flood.end, HEAD_BYTES));
        plan->mark.kind = PLATTER_MARK_TEST;
        platter_plan_hide(plan, 0, 0, head.length);
    }
    for (const platter_span *span = round->marked.items; span < PLATTER_END(&round->marked);
         span++) {
        if (span->start >= round->flood.start && span->start < round->flood.end)
            continue;
        card_copy *spot = PLATTER_APPEND(&state->spots);
        if (spot == NULL ? !platter_fail_memory(error)
                         : !platter_card_copy(state->card, *span, spot, error))
            return false;
        add_steps(state, plan, *span, MARKS, false);
    }
    state->flood_step = add_barrier(plan);
    add_flood(state, plan);
    state->read_step = add_barrier(plan);
    for (const platter_span *span = round->marked.items; span < PLATTER_END(&round->marked); span++)
        add_steps(state, plan, *span, OLD, round->trusts_map);
    state->last_step = add_barrier(plan);
    if (head.bytes != NULL)
        platter_plan_reveal(plan, 0, &head);
    plan->incomplete |= round->marked.incomplete || round->probes.incomplete;
    return true;
}

static uint64_t common_divisor(uint64_t one, uint64_t other)
{
    return other == 0 ? one : common_divisor(other, one % other);
}

static void read_marks(running *state, platter_span span, bool is_marked)
{
    card_round *round = state->round;
    platter_error ignored;
    for (uint64_t at = span.start; at < span.end; at += sizeof state->buffer) {
        const size_t length = (size_t)MIN(sizeof state->buffer, span.end - at);
        if (!platter_disk_read(state->card->job->disk, at, state->buffer, length, &ignored))
            memset(state->buffer, 0, length);
        for (uint64_t offset = at; offset < at + length; offset += SECTOR) {
            const uint64_t owner = owner_of(state->card->salt, state->buffer + (offset - at));
            if (is_marked && owner == offset)
                platter_spans_add(&state->kept, offset, offset + SECTOR);
            else if (is_marked)
                round->first_lost = MIN(round->first_lost, offset);
            if (owner != offset && owner != NO_OFFSET) {
                round->distance =
                    common_divisor(round->distance, MAX(owner, offset) - MIN(owner, offset));
                round->witness = round->witness != 0 ? round->witness : offset;
            }
        }
    }
}

/* The card's size may be any part of the distance that was seen. */
static void narrow_distance(running *state)
{
    card_round *round = state->round;
    platter_disk *disk = state->card->job->disk;
    uint8_t seen[SECTOR], other[SECTOR];
    platter_error ignored;
    if (round->distance == 0 || !platter_disk_read(disk, round->witness, seen, SECTOR, &ignored))
        return;
    for (uint64_t size = MIB; size < round->distance; size += MIB)
        if (round->distance % size == 0 &&
            platter_disk_read(
                disk, round->witness >= size ? round->witness - size : round->witness + size, other,
                SECTOR, &ignored) &&
            memcmp(seen, other, SECTOR) == 0)
            round->distance = size;
}

static bool check_restored(running *state, platter_error *error)
{
    for (const platter_span *span = state->kept.items; span < PLATTER_END(&state->kept); span++) {
        for (uint64_t at = span->start; at < span->end; at += sizeof state->buffer) {
            const size_t length = (size_t)MIN(sizeof state->buffer, span->end - at);
            if (!platter_disk_read(state->card->job->disk, at, state->buffer, length, error))
                return false;
            if (memcmp(state->buffer, old_at(state, at), length) != 0)
                return platter_fail(
                    error,
                    _("the disk did not take its old bytes back at byte %ju, so it is failing"),
                    at);
        }
    }
    return !state->kept.incomplete || platter_fail_memory(error);
}

static bool at_barrier(void *context, size_t index, platter_error *error)
{
    running *state = context;
    card_round *round = state->round;
    if (index == state->flood_step)
        round->flood_ms = platter_clock_ms();
    if (index == state->read_step)
        round->flood_ms = platter_clock_ms() - round->flood_ms;
    if (index == state->read_step || index == state->last_step)
        platter_file_forget(state->card->job->disk);
    if (index != state->read_step)
        return index != state->last_step || check_restored(state, error);
    for (const platter_span *span = round->probes.items; span < PLATTER_END(&round->probes); span++)
        read_marks(state, *span, false);
    for (const platter_span *span = round->marked.items; span < PLATTER_END(&round->marked); span++)
        read_marks(state, *span, true);
    narrow_distance(state);
    return true;
}

/* Its record is made without a survey, which would leave out what is free, and take long in each
 * round. */
static bool apply(running *state, const platter_plan *plan, platter_error *error)
{
    platter_job *job = state->card->job;
    const bool is_recorded = !job->no_undo && state->round->marked.count > 0 &&
                             (!state->round->trusts_map || plan->hidden.count > 0);
    const platter_undo_store *usual = is_recorded ? platter_job_store(job, error) : NULL;
    platter_chain chain = {0};
    platter_error ignored;
    if (is_recorded && usual == NULL)
        return false;
    platter_undo_store store = is_recorded ? *usual : (platter_undo_store){0};
    store.callbacks = NULL;
    if (platter_plan_apply(plan,
                           &(platter_apply_options){.chain = &chain,
                                                    .undo = is_recorded ? &store : NULL,
                                                    .description = _("Test the disk"),
                                                    .skips_verify = true,
                                                    .watcher = {tell, state->card},
                                                    .at_barrier = at_barrier,
                                                    .leaves_no_change = true,
                                                    .context = state},
                           error))
        return true;
    if (error->kind == PLATTER_ERROR_NO_UNDO)
        platter_error_advise(error, _("add --no-undo to write without one"));
    job->has_written = chain.has_written;
    if (chain.last_record != 0 &&
        platter_job_undo_now(job, (platter_undo_options){0}, NULL, &ignored))
        platter_error_advise(error, _("that has been done"));
    return false;
}

bool platter_card_run(card *owner, card_round *round, platter_error *error)
{
    running *state = calloc(1, sizeof *state);
    platter_plan plan;
    if (state == NULL)
        return platter_fail_memory(error);
    state->supplier.read = supply;
    state->card = owner;
    state->round = round;
    for (uint64_t item = OLD; item <= MARKS; item++)
        state->origins[item] = (platter_origin){
            .name = "", .size_bytes = UINT64_MAX, .supplier = &state->supplier, .item = item};
    round->first_lost = NO_OFFSET;
    platter_plan_init(&plan, owner->job->disk);
    /* No earlier round's marks can then be taken for this one's. */
    owner->salt++;
    const bool ok = plan_round(state, &plan, error) && apply(state, &plan, error);
    platter_plan_free(&plan);
    for (size_t i = 0; i < state->spots.count; i++)
        free(state->spots.items[i].bytes);
    free(state->spots.items);
    platter_spans_free(&state->kept);
    free(state);
    return ok;
}
