#include "platter/disk/change.h"

void platter_change_init(platter_change *change, platter_disk *disk)
{
    *change = (platter_change){0};
    platter_plan_init(&change->plan, disk);
}

void platter_change_free(platter_change *change)
{
    platter_plan_free(&change->plan);
    platter_notes_free(&change->notes);
}
