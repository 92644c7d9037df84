/* A disk seen through a pending plan. */
#include "base/common.h"
#include "disk/render.h"

enum { GROUP_STEPS = 128 };

typedef struct {
    platter_disk disk;
    const platter_plan *plan;
    size_t step_count;
    platter_spans filled;  /* by steps that write more than zeros */
    platter_span bounds[]; /* of each group of steps, so that a read can pass over most of them */
} plan_view;

static bool misses_group(const platter_span *bounds, size_t step, uint64_t offset, size_t length)
{
    return bounds != NULL && (bounds[step / GROUP_STEPS].start >= offset + length ||
                              bounds[step / GROUP_STEPS].end <= offset);
}

/* `bounds` may be NULL. */
static bool read_through(const platter_plan *plan, const platter_span *bounds, size_t step_count,
                         uint64_t offset, uint8_t *bytes, size_t length, platter_error *error)
{
    if (plan->incomplete)
        return platter_fail_memory(error);
    /* Start from the last step that covers it all: whatever is under that does not matter. */
    size_t first = step_count;
    bool covered = false;
    while (first > 0 && !covered) {
        const platter_step *step = &plan->steps.items[--first];
        covered = step->offset <= offset && offset + length <= step->offset + step->length;
        if (!covered && misses_group(bounds, first, offset, length))
            first -= first % GROUP_STEPS;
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
        else if (misses_group(bounds, i, offset, length))
            i += GROUP_STEPS - 1 - i % GROUP_STEPS;
    }
    platter_step_reader_close(&reader);
    return ok;
}

bool platter_plan_read(const platter_plan *plan, uint64_t offset, void *bytes, size_t length,
                       platter_error *error)
{
    return read_through(plan, NULL, plan->steps.count, offset, bytes, length, error);
}

static bool view_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                      platter_error *error)
{
    const plan_view *view = (plan_view *)disk;
    return read_through(view->plan, view->bounds, MIN(view->step_count, view->plan->steps.count),
                        offset, bytes, length, error);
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
    plan_view *view =
        malloc(sizeof *view + (plan->steps.count / GROUP_STEPS + 1) * sizeof *view->bounds);
    if (view == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *view = (plan_view){*plan->disk, plan, plan->steps.count, {0}};
    for (size_t i = 0; i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        platter_span *group = &view->bounds[i / GROUP_STEPS];
        if (i % GROUP_STEPS == 0)
            *group = (platter_span){UINT64_MAX, 0};
        if (step->length != 0)
            *group = (platter_span){MIN(group->start, step->offset),
                                    MAX(group->end, step->offset + step->length)};
        if (step->kind != PLATTER_STEP_ZERO)
            platter_spans_add(&view->filled, step->offset, step->offset + step->length);
    }
    platter_spans_normalise(&view->filled);
    if (view->filled.incomplete) {
        view_close(&view->disk, error);
        platter_error_memory(error);
        return NULL;
    }
    view->disk.ops = &ops;
    view->disk.fd = -1;
    view->disk.size_bytes = plan->size_bytes;
    snprintf(view->disk.read_only_reason, sizeof view->disk.read_only_reason, "%s",
             strerror(EROFS));
    return &view->disk;
}
