#include "disk/change.h"

void platter_change_init(platter_change *change, platter_disk *disk)
{
    *change = (platter_change){0};
    platter_plan_init(&change->plan, disk);
}

void platter_change_free(platter_change *change)
{
    platter_plan_free(&change->plan);
    platter_spans_free(&change->given_up);
    platter_spans_free(&change->formatted);
    platter_notes_free(&change->notes);
}

void platter_change_give_up(platter_change *change, uint64_t start, uint64_t end)
{
    platter_spans_add(&change->plan.released, start, end);
    platter_spans_add(&change->given_up, start, end);
    platter_spans_normalise(&change->given_up);
    change->plan.incomplete |= change->given_up.incomplete;
}
