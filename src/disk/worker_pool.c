/* Copying many small files, where opening them is the cost. Each thread fills a batch of its own,
 * and they write in turn, so the disk sees the same order as from one. */
#include "base/common.h"
#include "base/parallel.h"
#include "disk/run.h"

enum { FEWEST_STEPS = 256 };

typedef struct {
    execution *run;
    pthread_t caller; /* which alone tells of progress */
    pthread_mutex_t lock;
    pthread_cond_t turned;
    const platter_step *next, *turn, *end; /* to be filled, and to be written */
    bool failed;
    platter_error *error;
} worker_pool;

static bool is_small(const platter_step *step)
{
    return step->length <= (step->kind == PLATTER_STEP_ZERO ? 32 * KIB : BATCH_BYTES / 4) &&
           (step->kind == PLATTER_STEP_ZERO || step->kind == PLATTER_STEP_WRITE ||
            (step->kind == PLATTER_STEP_COPY && step->origin->supplier == NULL));
}

size_t platter_pool_count_steps(const platter_plan *plan, size_t first, size_t *looked)
{
    size_t end = first, copies = 0;
    for (; first >= *looked && end < plan->steps.count && is_small(&plan->steps.items[end]); end++)
        copies += plan->steps.items[end].kind == PLATTER_STEP_COPY;
    *looked = MAX(*looked, end);
    return copies >= FEWEST_STEPS ? end - first : 0;
}

static bool put(const worker_pool *state, const platter_step *first, const platter_step *end,
                uint8_t *batch, platter_error *error)
{
    execution *run = state->run;
    uint8_t *own = run->batch;
    run->batch = batch;
    run->batch_offset = first->offset;
    run->steps_begun = (size_t)(end - run->plan->steps.items);
    for (const platter_step *step = first; step < end; step++) {
        run->batch_length += (size_t)step->length;
        run->batch_matters |= !step->into_free_space;
        run->done_bytes += step->kind != PLATTER_STEP_ZERO ? step->length : 0;
    }
    const bool ok = platter_run_write_batch(run, error);
    run->batch = own;
    return ok && (!pthread_equal(pthread_self(), state->caller) || platter_run_report(run, error));
}

static void *work(void *context)
{
    worker_pool *state = context;
    step_reader reader = STEP_READER_OF(state->run->disk);
    platter_error error;
    uint8_t *batch = malloc(BATCH_BYTES);
    pthread_mutex_lock(&state->lock);
    while (batch != NULL && !state->failed && state->next < state->end) {
        const platter_step *first = state->next;
        for (uint64_t length = 0;
             state->next < state->end &&
             (state->next->length == 0 || state->next->offset == first->offset + length) &&
             length + state->next->length <= BATCH_BYTES;)
            length += state->next++->length;
        const platter_step *end = state->next;
        bool ok = true;
        pthread_mutex_unlock(&state->lock);
        for (const platter_step *step = first; ok && step < end; step++)
            ok = step->length == 0 ||
                 platter_step_render(&reader, step, 0, batch + (step->offset - first->offset),
                                     (size_t)step->length, &error);
        pthread_mutex_lock(&state->lock);
        while (state->turn != first && !state->failed)
            pthread_cond_wait(&state->turned, &state->lock);
        if (state->failed)
            break;
        pthread_mutex_unlock(&state->lock);
        ok = ok && put(state, first, end, batch, &error);
        pthread_mutex_lock(&state->lock);
        if (!ok)
            *state->error = error;
        state->failed = !ok;
        state->turn = end;
        pthread_cond_broadcast(&state->turned);
    }
    pthread_mutex_unlock(&state->lock);
    platter_step_reader_close(&reader);
    free(batch);
    return NULL;
}

bool platter_pool_run(execution *run, const platter_step *steps, size_t count, platter_error *error)
{
    worker_pool state = {run,
                         pthread_self(),
                         PTHREAD_MUTEX_INITIALIZER,
                         PTHREAD_COND_INITIALIZER,
                         steps,
                         steps,
                         steps + count,
                         false,
                         error};
    platter_parallel(work, &state);
    return !state.failed && (state.turn == state.end || platter_fail_memory(error));
}
