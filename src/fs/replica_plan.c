/* From what programs have done to a replica, to steps that the file system's checker has passed. */
#include "base/common.h"
#include "disk/overlay.h"
#include "fs/replica.h"

#define CHUNK_BYTES MIB
#define BLOCK_BYTES (4 * KIB)

/* What the plan copies from. */
typedef struct {
    platter_supplier supplier;
    platter_origin origin;
    platter_disk *disk;
} contents;

typedef struct {
    const replica *copy;
    const replica_outcome *outcome;
    const platter_origin *origin;
    platter_plan steps; /* in the order of the disk, which a view reads quickly */
    uint8_t *now, *old;
} planning;

static bool read_contents(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                          size_t length, platter_error *error)
{
    (void)item;
    return platter_disk_read(((contents *)self)->disk, offset, bytes, length, error);
}

static void close_contents(void *self)
{
    platter_disk_close(((contents *)self)->disk, NULL);
    free(self);
}

static void add_or_extend(platter_plan *plan, platter_step step)
{
    platter_step *last = plan->steps.count > 0 ? &plan->steps.items[plan->steps.count - 1] : NULL;
    if (last != NULL && last->kind == step.kind && last->into_free_space == step.into_free_space &&
        last->offset + last->length == step.offset &&
        last->source_offset + last->length == step.source_offset)
        last->length += step.length;
    else
        platter_plan_add(plan, step);
}

/* Adds a part of the step, cut where free space starts and ends. */
static void add_part(planning *state, const platter_step *step, uint64_t start, uint64_t end)
{
    const platter_region *old = &state->copy->setup.old;
    const platter_spans *spare = state->outcome->free_space;
    while (start < end) {
        const size_t index = spare != NULL ? platter_spans_seek(spare, start) : 0;
        const platter_span next = spare != NULL && index < spare->count
                                      ? spare->items[index]
                                      : (platter_span){old->size_bytes, UINT64_MAX};
        const bool is_free = next.start <= start;
        const uint64_t stop = MIN(end, is_free ? next.end : next.start);
        add_or_extend(&state->steps,
                      (platter_step){.kind = step->kind,
                                     .offset = old->offset_bytes + start,
                                     .length = stop - start,
                                     .origin = state->origin,
                                     .source_offset =
                                         step->source_offset + (start - step->offset) +
                                         (step->kind == PLATTER_STEP_MOVE ? old->offset_bytes : 0),
                                     .into_free_space = is_free});
        start = stop;
    }
}

/* Leaves out the blocks that the old volume has already. */
static bool add_step(void *context, platter_step step, platter_error *error)
{
    planning *state = context;
    const replica *copy = state->copy;
    const uint64_t end = MIN(step.offset + step.length, state->outcome->size_bytes),
                   compared =
                       step.kind == PLATTER_STEP_MOVE ? 0 : MIN(end, copy->setup.old.size_bytes);
    for (uint64_t at = step.offset; at < compared; at += CHUNK_BYTES) {
        const size_t length = (size_t)MIN(CHUNK_BYTES, compared - at);
        if (!platter_region_read(&copy->region, at, state->now, length, error) ||
            !platter_region_read(&copy->setup.old, at, state->old, length, error))
            return false;
        for (size_t done = 0, part; done < length; done += part) {
            part = MIN(BLOCK_BYTES, length - done);
            if (memcmp(state->now + done, state->old + done, part) != 0)
                add_part(state, &step, at + done, at + done + part);
        }
    }
    if (step.kind != PLATTER_STEP_MOVE || step.source_offset != step.offset)
        add_part(state, &step, MAX(step.offset, compared), end);
    return true;
}

static bool visit_copy(planning *state, platter_error *error)
{
    const platter_region *file = &state->copy->region;
    uint64_t at = 0, end = state->copy->setup.old.size_bytes;
    do {
        const platter_step step = {
            .kind = PLATTER_STEP_COPY, .offset = at, .length = end - at, .source_offset = at};
        if (!add_step(state, step, error))
            return false;
        at = end;
    } while (platter_disk_find_data(file->disk, &at, file->size_bytes, &end));
    return true;
}

/* A second copy would take as much room again, so a copy is checked as it is. */
static bool check_result(planning *state, replica *copy, platter_error *error)
{
    platter_disk *own = copy->region.disk;
    if (copy->window_fd < 0)
        return own->ops->resize(own, state->outcome->size_bytes, error) &&
               state->outcome->check(copy, error);
    replica result;
    replica_setup setup = copy->setup;
    setup.old.disk = platter_plan_view(&state->steps, error);
    setup.old.size_bytes = setup.size_bytes = state->outcome->size_bytes;
    if (setup.old.disk == NULL)
        return false;
    const bool ok =
        platter_replica_open(&result, &setup, error) && state->outcome->check(&result, error);
    copy->last = result.last;
    platter_replica_close(&result);
    platter_disk_close(setup.old.disk, NULL);
    return ok;
}

static const platter_origin *hand_over(replica *copy, platter_plan *plan, platter_error *error)
{
    contents *kept = malloc(sizeof *kept);
    if (kept != NULL)
        *kept = (contents){{read_contents, close_contents},
                           {.name = _("the scratch file"),
                            .size_bytes = copy->region.size_bytes,
                            .supplier = &kept->supplier},
                           copy->region.disk};
    copy->planned = kept != NULL;
    return platter_plan_own(plan, kept, close_contents, error) ? &kept->origin : NULL;
}

bool platter_replica_plan(replica *copy, const replica_outcome *outcome, platter_plan *plan,
                          platter_error *error)
{
    const platter_region *old = &copy->setup.old;
    planning state = {copy, outcome, hand_over(copy, plan, error), .now = malloc(CHUNK_BYTES),
                      .old = malloc(CHUNK_BYTES)};
    platter_plan_init(&state.steps, old->disk);
    state.steps.size_bytes = MAX(old->disk->size_bytes, old->offset_bytes + outcome->size_bytes);
    bool ok =
        state.origin != NULL &&
        ((state.now != NULL && state.old != NULL) || platter_fail_memory(error)) &&
        (copy->window_fd < 0 ? visit_copy(&state, error)
                             : platter_overlay_visit(copy->region.disk, add_step, &state, error));
    if (ok && !check_result(&state, copy, error)) {
        if (copy->last.status > 0)
            platter_error_prefix(error, _("the result would not be sound, so nothing is written"));
        ok = false;
    }
    if (ok)
        platter_plan_append(plan, &state.steps);
    /* The programs do not say what they have left behind. */
    platter_spans left = {0};
    platter_spans_add(&left, 0, ok ? old->size_bytes : 0);
    if (outcome->free_space != NULL)
        platter_spans_subtract(&left, outcome->free_space);
    for (size_t i = 0; i < left.count; i++)
        platter_spans_add(&plan->released, old->offset_bytes + left.items[i].start,
                          old->offset_bytes + left.items[i].end);
    plan->incomplete |= left.incomplete;
    plan->releases_only_live |= left.count > 0;
    platter_spans_free(&left);
    platter_plan_free(&state.steps);
    free(state.now);
    free(state.old);
    return ok;
}
