/* Telling whether a card is as large as it says.
 *
 * A fake drops writes beyond its real size, or wraps them round, and may keep the last few in a
 * cache. So blocks are marked all over it, then twice that cache's worth is written near its end,
 * and only then is anything read. Each block is the last of its mebibyte.
 *
 * To see a wrap at any whole mebibyte, every such distance must occur between a block that is
 * marked and one that is read. Reads are cheap and writes are not: the first half of the flood has
 * a mark in each of its n mebibytes, and every nth mebibyte below is read. A mark in the disk's
 * first mebibyte, sought in those above that half, gives the longest distances. */
#include "base/checksum.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/online.h"
#include "job/card/round.h"

#define BLOCK_BYTES (4 * KIB)
#define CHUNK_BYTES (64 * MIB)
/* In mebibytes. Partitions end before the margin, so the flood is in free space on most cards. */
enum { CACHE_UNITS = 64, MARGIN_UNITS = 4, FEWEST_UNITS = 16, SPOTS = 64 };

typedef struct {
    card card;
    platter_card_test *test;
    uint64_t units, cache_units; /* whole mebibytes */
    card_copy flood;
} testing;

static void add_block(platter_spans *set, uint64_t unit)
{
    platter_spans_add(set, (unit + 1) * MIB - BLOCK_BYTES, (unit + 1) * MIB);
}

static bool is_free(const testing *state, uint64_t unit)
{
    uint64_t end;
    return platter_map_at(state->card.map, (unit + 1) * MIB - BLOCK_BYTES, &end) ==
               PLATTER_USE_FREE &&
           end >= (unit + 1) * MIB;
}

/* Evenly from `low` up to `high`, and in free space where there is some close by. */
static void add_spots(const testing *state, platter_spans *set, uint64_t low, uint64_t high,
                      bool only_free)
{
    const uint64_t stride = MAX(1, divide_up(high - low, SPOTS));
    for (uint64_t end = high; end > low; end -= MIN(stride, end - low)) {
        const uint64_t reach = MIN(MIN(stride / 2 + 1, end - low), 256);
        uint64_t back = 0;
        while (back < reach && !is_free(state, end - 1 - back))
            back++;
        if (back < reach || !only_free)
            add_block(set, end - 1 - (back < reach ? back : 0));
    }
    platter_spans_normalise(set);
}

static void free_round(card_round *round)
{
    platter_spans_free(&round->marked);
    platter_spans_free(&round->probes);
}

static card_round first_round(const testing *state)
{
    const uint64_t step = state->cache_units, start = state->flood.span.start / MIB;
    card_round round = {.flood = state->flood.span, .copy = &state->flood};
    add_block(&round.marked, 0);
    for (uint64_t unit = start; unit < start + 2 * step; unit++)
        add_block(&round.marked, unit);
    /* Where the flood spares the files, the rest does too, and a cut then costs nothing. */
    add_spots(state, &round.marked, 1, start, !platter_card_must_hide(&state->card, &round));
    for (uint64_t unit = start % step; unit < state->units; unit += unit < start + step ? step : 1)
        add_block(&round.probes, unit);
    return round;
}

static void note_verdict(testing *state, const card_round *round)
{
    platter_card_test *test = state->test;
    if (round->distance != 0) {
        test->fault = PLATTER_CARD_WRAPS;
        test->real_bytes = MIN(test->real_bytes, round->distance);
    } else if (round->first_lost < test->real_bytes) {
        test->fault = test->fault == PLATTER_CARD_WRAPS ? test->fault : PLATTER_CARD_DROPS;
        test->real_bytes = round_down(round->first_lost, MIB);
    }
}

/* The end of the last marked block below `limit`. */
static uint64_t last_good(const card_round *round, uint64_t limit, uint64_t known)
{
    for (const platter_span *span = round->marked.items; span < PLATTER_END(&round->marked); span++)
        known = span->end <= limit ? MAX(known, span->end) : known;
    return known;
}

/* Old bytes that are still only in a fake's cache may never reach its flash. Half of the flood is
 * enough where it lies beyond the card's real size and lands nowhere. */
static bool settle(testing *state, platter_error *error)
{
    const platter_span all = state->flood.span;
    const bool is_nowhere =
        state->test->fault == PLATTER_CARD_DROPS && state->test->real_bytes <= all.start;
    return platter_card_run(
        &state->card,
        &(card_round){.flood = {all.start + (is_nowhere ? state->cache_units * MIB : 0), all.end},
                      .copy = &state->flood},
        error);
}

/* On a card that wraps, a flood would overwrite the marks, and it may drop writes as well. */
static bool narrow_down(testing *state, uint64_t good_bytes, platter_error *error)
{
    const bool wraps = state->test->fault == PLATTER_CARD_WRAPS;
    const uint64_t end = state->flood.span.end, flood_bytes = wraps ? 0 : state->cache_units * MIB;
    bool ok = !wraps || settle(state, error);
    while (ok && good_bytes < state->test->real_bytes && !state->card.is_interrupted) {
        card_round round = {.flood = {end - flood_bytes, end}, .copy = &state->flood};
        const uint64_t before = state->test->real_bytes;
        add_spots(state, &round.marked, good_bytes / MIB, divide_up(before, MIB), false);
        ok = platter_card_run(&state->card, &round, error);
        note_verdict(state, &round);
        good_bytes = wraps && state->test->real_bytes == before
                         ? before
                         : last_good(&round, state->test->real_bytes, good_bytes);
        free_round(&round);
    }
    return ok && settle(state, error);
}

/* The flood's second half may have been read from the cache. Now the first half comes after it. */
static bool try_end(testing *state, platter_error *error)
{
    const uint64_t end = state->test->size_bytes,
                   middle = state->flood.span.start + state->cache_units * MIB;
    card_round round = {.flood = {state->flood.span.start, middle}, .copy = &state->flood};
    for (uint64_t unit = middle / MIB; unit < state->units; unit++)
        add_block(&round.marked, unit);
    platter_spans_add(&round.marked, end - BLOCK_BYTES, end);
    const bool ok = platter_card_run(&state->card, &round, error);
    note_verdict(state, &round);
    free_round(&round);
    return ok && (state->test->fault == PLATTER_CARD_SOUND || settle(state, error));
}

static uint64_t rate_of(platter_span span, int64_t milliseconds)
{
    return (span.end - span.start) * 1000 / (uint64_t)MAX(milliseconds, 1);
}

static bool copy_timed(testing *state, platter_span span, card_copy *copy, platter_error *error)
{
    platter_file_forget(state->card.job->disk);
    const int64_t start = platter_clock_ms();
    const bool ok = platter_card_copy(&state->card, span, copy, error);
    if (ok && state->test->read_rate == 0)
        state->test->read_rate = rate_of(span, platter_clock_ms() - start);
    return ok;
}

static bool try_spots(testing *state, platter_error *error)
{
    card_round round = first_round(state);
    const bool ok = copy_timed(state, round.flood, &state->flood, error) &&
                    platter_card_run(&state->card, &round, error);
    if (ok) {
        state->test->write_rate = rate_of(round.flood, round.flood_ms);
        note_verdict(state, &round);
    }
    const uint64_t good_bytes =
        round.distance != 0 ? 0 : last_good(&round, state->test->real_bytes, 0);
    free_round(&round);
    return ok &&
           (state->test->fault != PLATTER_CARD_SOUND ? narrow_down(state, good_bytes, error)
                                                     : try_end(state, error)) &&
           platter_card_check_not_interrupted(&state->card, error);
}

static bool try_all(testing *state, platter_error *error)
{
    platter_card_test *test = state->test;
    bool ok = true;
    state->card.total_bytes = test->size_bytes;
    for (uint64_t at = 0; ok && test->fault == PLATTER_CARD_SOUND && at < test->size_bytes;
         at += CHUNK_BYTES) {
        card_copy copy;
        card_round round = {.flood = {at, MIN(test->size_bytes, at + CHUNK_BYTES)},
                            .copy = &copy,
                            .trusts_map = state->cache_units != 0};
        state->card.done_bytes = at;
        platter_spans_add(&round.marked, at, round.flood.end);
        ok = copy_timed(state, round.flood, &copy, error) &&
             platter_card_run(&state->card, &round, error) &&
             platter_card_check_not_interrupted(&state->card, error);
        if (ok && test->write_rate == 0)
            test->write_rate = rate_of(round.flood, round.flood_ms);
        if (ok)
            note_verdict(state, &round);
        free_round(&round);
        free(copy.bytes);
    }
    return ok;
}

/* Some fakes fail every read beyond their real size. */
static bool find_readable(testing *state, platter_error *error)
{
    platter_disk *disk = state->card.job->disk;
    uint8_t block[BLOCK_BYTES];
    platter_error ignored;
    uint64_t low = 0, high = state->units + 1;
    platter_notes_add(&state->card.job->notes, PLATTER_NOTE_WARNING, "%s", error->message);
    state->test->fault = PLATTER_CARD_UNREADABLE;
    for (uint64_t middle = state->units; high - low > 1; middle = (low + high) / 2) {
        if (platter_disk_read(disk, middle * MIB - sizeof block, block, sizeof block, &ignored))
            low = middle;
        else
            high = middle;
    }
    state->test->real_bytes = low < state->units ? low * MIB : state->test->size_bytes;
    return low != 0;
}

static bool confirm(testing *state, platter_error *error)
{
    platter_job *job = state->card.job;
    platter_place cut;
    if (!platter_online_check(job->disk, 0, job->disk->size_bytes, error))
        return false;
    if (platter_survey_find_cut(job->real, &cut))
        return platter_fail(error, "%s: %s", platter_place_name(cut.partition).text,
                            cut.volume->fault);
    if (state->test->size_bytes < 4 * BLOCK_BYTES)
        return platter_fail(error, _("the disk has only %s"),
                            platter_size_format(state->test->size_bytes).text);
    card_round round = state->test->is_full ? (card_round){0} : first_round(state);
    const bool hides = state->test->is_full || platter_card_must_hide(&state->card, &round);
    free_round(&round);
    platter_notes_add(&job->notes, PLATTER_NOTE_ACTION,
                      state->test->is_full
                          ? _("Write and read every block of %s, and put its old bytes back")
                          : _("Write and read blocks all over %s, and put their old bytes back"),
                      platter_size_format(state->test->size_bytes).text);
    if (hides && job->no_undo)
        platter_notes_add(
            &job->notes, PLATTER_NOTE_WARNING,
            _("without an undo record, a power cut during the test would lose files"));
    const bool is_volatile = hides && platter_job_warn_of_volatile_store(job);
    return job->dry_run ||
           ((!is_volatile || job->assumes_yes || job->is_interactive ||
             platter_job_ask(job, PLATTER_ASK_DOUBT, false, &job->notes, error)) &&
            platter_job_ask(job, PLATTER_ASK_CHANGE, job->is_interactive, &job->notes, error) &&
            platter_job_check_valid(job, NULL, error));
}

bool platter_job_test(platter_job *job, platter_card_test *test, platter_error *error)
{
    const uint64_t size_bytes = platter_region_whole(job->disk).size_bytes,
                   units = size_bytes / MIB,
                   cache_units = units >= FEWEST_UNITS ? MIN(CACHE_UNITS, units / 4) : 0,
                   end = (units - MIN(units, MARGIN_UNITS)) * MIB;
    const int64_t now = platter_clock_ms();
    testing state = {{job, platter_map_open(job->real, error),
                      platter_checksum_hash((uint64_t)job->settings.stamp.now, &now, sizeof now), 0,
                      0, false, false},
                     test,
                     units,
                     cache_units,
                     {{end - 2 * cache_units * MIB, end}, NULL}};
    *test = (platter_card_test){.is_full = test->is_full || cache_units == 0,
                                .size_bytes = size_bytes,
                                .real_bytes = size_bytes,
                                .cache_bytes = cache_units * MIB};
    platter_notes_free(&job->notes);
    job->has_written = false;
    bool ok = state.card.map != NULL && confirm(&state, error);
    if (ok && !job->dry_run) {
        ok = ((cache_units == 0 || try_spots(&state, error)) &&
              (!test->is_full || try_all(&state, error))) ||
             (state.card.is_unreadable &&
              (test->fault != PLATTER_CARD_SOUND || find_readable(&state, error)));
        if (ok)
            platter_card_describe(test, &job->notes);
    }
    free(state.flood.bytes);
    platter_map_close(state.card.map);
    return ok;
}
