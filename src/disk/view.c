/* A disk seen through a pending plan. */
#include "base/common.h"
#include "disk/render.h"

typedef struct {
    platter_disk disk;
    const platter_plan *plan;
    size_t step_count;
    bool ordered;         /* no step starts before the last one ends */
    platter_spans filled; /* by steps that write more than zeros */
} plan_view;

static bool read_through(const platter_plan *plan, size_t floor, size_t step_count, uint64_t offset,
                         uint8_t *bytes, size_t length, platter_error *error)
{
    if (plan->incomplete)
        return platter_fail_memory(error);
    /* Start from the last step that covers it all: whatever is under that does not matter. */
    size_t first = step_count;
    bool covered = false;
    while (first > floor && !covered) {
        const platter_step *step = &plan->steps.items[--first];
        covered = step->offset <= offset && offset + length <= step->offset + step->length;
    }
    if (!covered) {
        const uint64_t old_size = plan->disk->size_bytes;
        const size_t old = offset < old_size ? (size_t)MIN(length, old_size - offset) : 0;
        if (old > 0 && !platter_disk_read(plan->disk, offset, bytes, old, error))
            return false;
        memset(bytes + old, 0, length - old);
    }
    step_reader reader = STEP_READER_OF(plan->disk);
    bool ok = true;
    for (size_t i = first; ok && i < step_count; i++) {
        const platter_step *step = &plan->steps.items[i];
        const uint64_t start = MAX(offset, step->offset),
                       end = MIN(offset + length, step->offset + step->length);
        if (start < end)
            ok = platter_step_render(&reader, step, start - step->offset, bytes + (start - offset),
                                     (size_t)(end - start), error);
    }
    platter_step_reader_close(&reader);
    return ok;
}

bool platter_plan_read(const platter_plan *plan, uint64_t offset, void *bytes, size_t length,
                       platter_error *error)
{
    return read_through(plan, 0, plan->steps.count, offset, bytes, length, error);
}

static bool view_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                      platter_error *error)
{
    const plan_view *view = (plan_view *)disk;
    const platter_step *steps = view->plan->steps.items;
    size_t first = 0, end = MIN(view->step_count, view->plan->steps.count);
    if (view->ordered) {
        const size_t count = end;
        while (first < end) {
            const size_t middle = first + (end - first) / 2;
            if (steps[middle].offset + steps[middle].length <= offset)
                first = middle + 1;
            else
                end = middle;
        }
        while (end < count && steps[end].offset < offset + length)
            end++;
    }
    return read_through(view->plan, first, end, offset, bytes, length, error);
}

static void view_find_data(platter_disk *disk, uint64_t offset, uint64_t *start, uint64_t *end)
{
    const plan_view *view = (plan_view *)disk;
    const platter_spans *filled = &view->filled;
    const size_t index = platter_spans_seek(filled, offset);
    *start = offset;
    if (!platter_disk_find_data(view->plan->disk, start, view->plan->disk->size_bytes, end))
        *start = *end = UINT64_MAX;
    if (index < filled->count && MAX(filled->items[index].start, offset) < *start) {
        *start = MAX(filled->items[index].start, offset);
        *end = filled->items[index].end;
    }
}

static bool view_close(platter_disk *disk, platter_error *error)
{
    (void)error;
    platter_spans_free(&((plan_view *)disk)->filled);
    free(disk);
    return true;
}

platter_disk *platter_plan_view(const platter_plan *plan, platter_error *error)
{
    static const platter_disk_ops ops = {
        .read = view_read, .find_data = view_find_data, .close = view_close};
    plan_view *view = malloc(sizeof *view);
    if (view == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *view = (plan_view){*plan->disk, plan, plan->steps.count, true, {0}};
    for (size_t i = 0; i < plan->steps.count; i++)
        if (plan->steps.items[i].kind != PLATTER_STEP_ZERO)
            platter_spans_add(&view->filled, plan->steps.items[i].offset,
                              plan->steps.items[i].offset + plan->steps.items[i].length);
    platter_spans_tidy(&view->filled);
    if (view->filled.incomplete) {
        view_close(&view->disk, error);
        platter_error_memory(error);
        return NULL;
    }
    for (size_t i = 1; i < plan->steps.count; i++)
        view->ordered &= plan->steps.items[i].offset >=
                         plan->steps.items[i - 1].offset + plan->steps.items[i - 1].length;
    view->disk.ops = &ops;
    view->disk.fd = -1;
    view->disk.size_bytes = plan->size_bytes;
    snprintf(view->disk.read_only_reason, sizeof view->disk.read_only_reason, "%s",
             strerror(EROFS));
    return &view->disk;
}
