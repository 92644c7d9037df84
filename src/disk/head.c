/* Keeping a volume from being recognised until it is whole. */
#include "base/common.h"
#include "disk/plan.h"

bool platter_plan_hold_back(platter_plan *plan, size_t first_step, uint64_t offset, size_t length,
                            platter_head *head, platter_error *error)
{
    *head = (platter_head){malloc(length + 1), length};
    if (!platter_plan_own(plan, head->bytes, free, error) ||
        !platter_plan_read(plan, offset, head->bytes, length, error))
        return false;
    size_t count = first_step;
    for (size_t i = first_step; i < plan->steps.count; i++) {
        platter_step step = plan->steps.items[i];
        const uint64_t cut =
            step.offset < offset + length ? MIN(step.length, offset + length - step.offset) : 0;
        step.offset += cut;
        step.source_offset += cut;
        step.length -= cut;
        if (step.length != 0)
            plan->steps.items[count++] = step;
        else if (step.kind == PLATTER_STEP_WRITE)
            free(step.bytes);
    }
    plan->steps.count = count;
    return true;
}

bool platter_plan_write_last(platter_plan *plan, size_t first_step, uint64_t offset, size_t length,
                             platter_error *error)
{
    platter_head head;
    if (!platter_plan_hold_back(plan, first_step, offset, length, &head, error))
        return false;
    for (size_t i = first_step; i < plan->steps.count; i++)
        plan->steps.items[i].into_free_space = false;
    platter_plan_barrier(plan);
    platter_plan_write(plan, offset, head.bytes, length);
    return true;
}

void platter_plan_hide(platter_plan *plan, size_t index, uint64_t offset, size_t length)
{
    const size_t count = plan->steps.count;
    uint8_t sector[PLATTER_SECTOR_MIN] = {0};
    platter_step own[4];
    platter_mark_encode(&plan->mark, sector);
    platter_plan_write(plan, offset, sector, sizeof sector);
    platter_plan_barrier(plan);
    platter_plan_zero(plan, offset + sizeof sector, length - sizeof sector);
    platter_plan_barrier(plan);
    /* Two heads may overlap, and must stay two. */
    platter_span *span = PLATTER_APPEND(&plan->hidden);
    plan->incomplete |= span == NULL;
    if (span == NULL || plan->incomplete)
        return;
    *span = (platter_span){offset, offset + length};
    const size_t added = plan->steps.count - count;
    memcpy(own, plan->steps.items + count, added * sizeof *own);
    memmove(plan->steps.items + index + added, plan->steps.items + index,
            (count - index) * sizeof *own);
    memcpy(plan->steps.items + index, own, added * sizeof *own);
}

bool platter_plan_needs_record(const platter_plan *plan)
{
    return plan->hidden.count > 0 && plan->log.id == 0;
}

void platter_plan_reveal(platter_plan *plan, uint64_t offset, const platter_head *head)
{
    platter_plan_barrier(plan);
    if (head->length > PLATTER_SECTOR_MIN)
        platter_plan_write(plan, offset + PLATTER_SECTOR_MIN, head->bytes + PLATTER_SECTOR_MIN,
                           head->length - PLATTER_SECTOR_MIN);
    platter_plan_barrier(plan);
    platter_plan_write(plan, offset, head->bytes, PLATTER_SECTOR_MIN);
}
