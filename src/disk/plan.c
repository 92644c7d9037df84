#include "disk/plan.h"

#include "base/common.h"

void platter_plan_init(platter_plan *plan, platter_disk *disk)
{
    *plan = (platter_plan){.disk = disk, .size_bytes = disk->size_bytes};
}

bool platter_plan_is_idle(const platter_plan *plan)
{
    return plan->steps.count == 0 && !plan->incomplete &&
           plan->size_bytes == plan->disk->size_bytes;
}

void platter_plan_truncate(platter_plan *plan, size_t count)
{
    for (size_t i = count; i < plan->steps.count; i++)
        if (plan->steps.items[i].kind == PLATTER_STEP_WRITE)
            free(plan->steps.items[i].bytes);
    plan->steps.count = count;
}

void platter_plan_free(platter_plan *plan)
{
    platter_plan_truncate(plan, 0);
    for (size_t i = 0; i < plan->owned.count; i++)
        plan->owned.items[i].release(plan->owned.items[i].object);
    free(plan->steps.items);
    free(plan->owned.items);
    platter_spans_free(&plan->released);
    platter_spans_free(&plan->avoided);
    platter_spans_free(&plan->exposed);
    platter_spans_free(&plan->remnants);
    platter_spans_free(&plan->hidden);
    *plan = (platter_plan){0};
}

void platter_plan_add(platter_plan *plan, platter_step step)
{
    if (step.length == 0 && step.kind != PLATTER_STEP_BARRIER && step.kind != PLATTER_STEP_SHIFT)
        return;
    platter_step *added = PLATTER_APPEND(&plan->steps);
    if (added != NULL)
        *added = step;
    else
        plan->incomplete = true;
}

void platter_plan_write(platter_plan *plan, uint64_t offset, const void *bytes, size_t length)
{
    platter_step *step = PLATTER_APPEND(&plan->steps);
    if (step != NULL)
        *step = (platter_step){.kind = PLATTER_STEP_WRITE,
                               .offset = offset,
                               .length = length,
                               .bytes = malloc(length)};
    if (step == NULL || step->bytes == NULL)
        plan->incomplete = true;
    else
        memcpy(step->bytes, bytes, length);
}

void platter_plan_zero(platter_plan *plan, uint64_t offset, uint64_t length)
{
    platter_plan_add(plan,
                     (platter_step){.kind = PLATTER_STEP_ZERO, .offset = offset, .length = length});
}

void platter_plan_copy(platter_plan *plan, uint64_t offset, uint64_t length,
                       const platter_origin *origin, uint64_t source_offset)
{
    platter_plan_add(plan, (platter_step){.kind = PLATTER_STEP_COPY,
                                          .offset = offset,
                                          .length = length,
                                          .origin = origin,
                                          .source_offset = source_offset});
}

void platter_plan_barrier(platter_plan *plan)
{
    if (plan->steps.count > 0 &&
        plan->steps.items[plan->steps.count - 1].kind != PLATTER_STEP_BARRIER)
        platter_plan_add(plan, (platter_step){.kind = PLATTER_STEP_BARRIER});
}

bool platter_plan_patch(platter_plan *plan, uint64_t offset, const void *bytes, size_t length,
                        platter_error *error)
{
    const uint64_t start = round_down(offset, PLATTER_SECTOR_MIN);
    const size_t span = (size_t)(round_up(offset + length, PLATTER_SECTOR_MIN) - start);
    uint8_t *sectors = malloc(span);
    const bool ok = sectors != NULL ? platter_plan_read(plan, start, sectors, span, error)
                                    : platter_fail_memory(error);
    if (ok && memcmp(sectors + (offset - start), bytes, length) != 0) {
        memcpy(sectors + (offset - start), bytes, length);
        platter_plan_write(plan, start, sectors, span);
    }
    free(sectors);
    return ok;
}

bool platter_plan_own(platter_plan *plan, void *object, void (*release)(void *object),
                      platter_error *error)
{
    platter_owned_resource *owned = object != NULL ? PLATTER_APPEND(&plan->owned) : NULL;
    if (owned != NULL) {
        *owned = (platter_owned_resource){object, release};
        return true;
    }
    if (object != NULL)
        release(object);
    return platter_fail_memory(error);
}

void platter_plan_append(platter_plan *plan, const platter_plan *other)
{
    for (size_t i = 0; i < other->steps.count; i++) {
        const platter_step *step = &other->steps.items[i];
        if (step->kind != PLATTER_STEP_WRITE) {
            platter_plan_add(plan, *step);
            continue;
        }
        platter_plan_write(plan, step->offset, step->bytes + step->source_offset,
                           (size_t)step->length);
        if (!plan->incomplete)
            plan->steps.items[plan->steps.count - 1].into_free_space = step->into_free_space;
    }
    plan->incomplete |= other->incomplete;
}

void platter_plan_spans(const platter_plan *plan, size_t first_step, platter_spans *spans)
{
    for (size_t i = first_step; i < plan->steps.count; i++)
        platter_spans_add(spans, plan->steps.items[i].offset,
                          plan->steps.items[i].offset + plan->steps.items[i].length);
    platter_spans_normalise(spans);
}

static bool is_supplied(const platter_step *step)
{
    return step->kind == PLATTER_STEP_COPY && step->origin->supplier != NULL;
}

static int compare_supplies(const void *a, const void *b)
{
    const platter_step *left = a, *right = b;
    return left->origin->item != right->origin->item
               ? compare_numbers(left->origin->item, right->origin->item)
               : compare_numbers(left->source_offset, right->source_offset);
}

void platter_plan_order_supplies(platter_plan *plan, size_t first_step)
{
    PLATTER_LIST(platter_step) copies = {0};
    for (size_t i = first_step; i < plan->steps.count && !plan->incomplete; i++) {
        platter_step *copy = is_supplied(&plan->steps.items[i]) ? PLATTER_APPEND(&copies) : NULL;
        if (copy != NULL)
            *copy = plan->steps.items[i];
        else
            plan->incomplete = is_supplied(&plan->steps.items[i]);
    }
    PLATTER_SORT(&copies, compare_supplies);
    for (size_t i = first_step, next = 0; next < copies.count; i++)
        if (is_supplied(&plan->steps.items[i]))
            plan->steps.items[i] = copies.items[next++];
    free(copies.items);
}
