#include "platter/disk/plan.h"

#include "base/common.h"

void platter_plan_init(platter_plan *plan, platter_disk *disk)
{
    *plan = (platter_plan){.disk = disk, .size_bytes = disk->size_bytes};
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
    for (size_t i = 0; i < plan->kept.count; i++)
        plan->kept.items[i].release(plan->kept.items[i].object);
    free(plan->steps.items);
    free(plan->kept.items);
    platter_spans_free(&plan->released);
    platter_spans_free(&plan->shunned);
    *plan = (platter_plan){0};
}

void platter_plan_add(platter_plan *plan, platter_step step)
{
    if (step.length == 0 && step.kind != PLATTER_STEP_BARRIER)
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

bool platter_plan_keep(platter_plan *plan, void *object, void (*release)(void *object),
                       platter_error *error)
{
    platter_keepsake *kept = object != NULL ? PLATTER_APPEND(&plan->kept) : NULL;
    if (kept != NULL) {
        *kept = (platter_keepsake){object, release};
        return true;
    }
    if (object != NULL)
        release(object);
    return platter_fail_memory(error);
}

bool platter_plan_write_last(platter_plan *plan, size_t first_step, uint64_t offset, size_t length,
                             platter_error *error)
{
    uint8_t head[PLATTER_SECTOR_MAX];
    length = MIN(length, sizeof head);
    if (!platter_plan_read(plan, offset, head, length, error))
        return false;
    size_t count = first_step;
    for (size_t i = first_step; i < plan->steps.count; i++) {
        platter_step step = plan->steps.items[i];
        const uint64_t cut =
            step.offset < offset + length ? MIN(step.length, offset + length - step.offset) : 0;
        step.offset += cut;
        step.source_offset += cut;
        step.length -= cut;
        step.into_free_space = false;
        if (step.length != 0)
            plan->steps.items[count++] = step;
        else if (step.kind == PLATTER_STEP_WRITE)
            free(step.bytes);
    }
    plan->steps.count = count;
    platter_plan_barrier(plan);
    platter_plan_write(plan, offset, head, length);
    return true;
}

void platter_plan_spans(const platter_plan *plan, size_t first_step, platter_spans *spans)
{
    for (size_t i = first_step; i < plan->steps.count; i++)
        platter_spans_add(spans, plan->steps.items[i].offset,
                          plan->steps.items[i].offset + plan->steps.items[i].length);
    platter_spans_tidy(spans);
}
