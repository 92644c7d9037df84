#include "source/pieces.h"

#include <strings.h>
#include <time.h>

#include "base/bytes.h"
#include "base/common.h"
#include "base/parallel.h"

enum { SLOTS = 12, SLOT_BYTES = 1 << 20 };

struct cutter {
    input *from;
    const block_map *map;
    _Atomic bool *stop;
    uint64_t offset;
    size_t range;        /* of the map, at hand */
    size_t hashed_range; /* the same for the taker, which checks the sums while decoding goes on */
    hasher hash;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint64_t made, taken; /* pieces; the taker still holds the last that it took */
    bool failed;
    platter_error error;
    platter_piece pieces[SLOTS];
    uint8_t bytes[SLOTS][SLOT_BYTES];
};

static bool fail_map(platter_error *error)
{
    return platter_fail(
        error,
        _("it does not match the block map, so one of the two is damaged or they do not belong together"));
}

static bool pass_to(cutter *state, uint64_t end, uint8_t *spare, platter_error *error)
{
    for (size_t got = 1; state->offset < end && !*state->stop; state->offset += got) {
        state->offset += platter_input_pass(state->from, end - state->offset, true);
        if (got == 0)
            return fail_map(error);
        if (!platter_input_read(state->from, spare, (size_t)MIN(SLOT_BYTES, end - state->offset),
                                &got, error))
            return false;
    }
    return true;
}

static bool cut_mapped(cutter *state, uint8_t *bytes, size_t *got, platter_error *error)
{
    const block_map *map = state->map;
    if (state->range == map->ranges.count)
        return pass_to(state, map->image_bytes, bytes, error) &&
               platter_input_read(state->from, bytes, 1, got, error) &&
               (*got == 0 || fail_map(error));
    const bmap_range *range = &map->ranges.items[state->range];
    if (!pass_to(state, range->start, bytes, error))
        return false;
    const size_t length = (size_t)MIN(SLOT_BYTES, range->end - state->offset);
    state->range += state->offset + length == range->end;
    return platter_input_read(state->from, bytes, length, got, error) &&
           (*got == length || fail_map(error));
}

static bool check_sum(cutter *state, const platter_piece *piece, const uint8_t *bytes,
                      platter_error *error)
{
    const bmap_range *range = &state->map->ranges.items[state->hashed_range];
    const size_t digits = strlen(range->sum);
    const bool is_last = piece->offset + piece->length >= range->end;
    char found[SHA256_DIGITS + 1];
    state->hashed_range += is_last;
    if (digits == 0)
        return true;
    if (piece->offset == range->start && !platter_hash_start(&state->hash, digits, error))
        return false;
    platter_hash_add(&state->hash, bytes, (size_t)MIN(piece->length, range->end - piece->offset));
    if (is_last)
        platter_hash_finish(&state->hash, found);
    return !is_last || strcasecmp(found, range->sum) == 0 || fail_map(error);
}

static bool cut(cutter *state, uint8_t *bytes, platter_piece *piece, platter_error *error)
{
    const input *bottom = state->from;
    const uint64_t zeros =
        state->map == NULL ? platter_input_pass(state->from, UINT64_MAX, false) : 0;
    size_t got = 0;
    if (zeros == 0 &&
        !(state->map != NULL ? cut_mapped(state, bytes, &got, error)
                             : platter_input_read(state->from, bytes, SLOT_BYTES, &got, error)))
        return false;
    while (bottom->below != NULL)
        bottom = bottom->below;
    *piece = (platter_piece){state->offset, zeros + round_up(got, PLATTER_SECTOR_MIN),
                             all_zero(bytes, got) ? NULL : bytes, bottom->offset,
                             bottom->disk != NULL ? bottom->size_bytes : 0};
    memset(bytes + got, 0, (size_t)(round_up(got, PLATTER_SECTOR_MIN) - got));
    state->offset += zeros + got;
    return true;
}

static void *run(void *context)
{
    cutter *state = context;
    pthread_mutex_lock(&state->lock);
    for (bool more = true; more && !*state->stop;) {
        const size_t slot = state->made % SLOTS;
        if (state->made + 1 >= state->taken + SLOTS) {
            pthread_cond_wait(&state->changed, &state->lock);
            continue;
        }
        pthread_mutex_unlock(&state->lock);
        const bool ok = cut(state, state->bytes[slot], &state->pieces[slot], &state->error);
        pthread_mutex_lock(&state->lock);
        more = ok && state->pieces[slot].length != 0;
        state->failed = !ok;
        state->made += ok;
        pthread_cond_signal(&state->changed);
    }
    pthread_mutex_unlock(&state->lock);
    return NULL;
}

cutter *platter_cutter_start(input *from, const block_map *map, _Atomic bool *stop,
                             platter_error *error)
{

    cutter *state = calloc(1, sizeof *state);
    if (state != NULL) {
        state->from = from;
        state->map = map;
        state->stop = stop;
        state->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        state->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
        if (platter_parallel_start(&state->thread, run, state))
            return state;
    }
    free(state);
    platter_error_memory(error);
    return NULL;
}

bool platter_cutter_next(cutter *state, const platter_watcher *watcher, platter_piece *piece,
                         platter_error *error)
{
    bool ok = true;
    pthread_mutex_lock(&state->lock);
    while (ok && state->taken == state->made && !state->failed) {
        const struct timespec until = {.tv_sec = time(NULL) + 2};
        if (pthread_cond_timedwait(&state->changed, &state->lock, &until) == ETIMEDOUT)
            ok = platter_watcher_tell(
                watcher, PLATTER_PHASE_WRITING,
                state->taken > 0 ? state->pieces[(state->taken - 1) % SLOTS].offset : 0, 0, error);
    }
    if (ok && state->failed) {
        *error = state->error;
        ok = false;
    }
    if (ok)
        *piece = state->pieces[state->taken % SLOTS];
    state->taken += ok && piece->length != 0;
    pthread_cond_signal(&state->changed);
    pthread_mutex_unlock(&state->lock);
    return ok && (state->map == NULL || piece->length == 0 ||
                  check_sum(state, piece, state->bytes[(state->taken - 1) % SLOTS], error));
}

void platter_cutter_close(cutter *state)
{
    if (state == NULL)
        return;
    pthread_mutex_lock(&state->lock);
    *state->stop = true;
    pthread_cond_signal(&state->changed);
    pthread_mutex_unlock(&state->lock);
    pthread_join(state->thread, NULL);
    *state->stop = false;
    free(state);
}
