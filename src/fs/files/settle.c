/* Giving each cluster owner its clusters in a new layout, and planning what follows from that. */
#include "base/common.h"
#include "fs/files/inventory.h"

/* A file of up to this size that is in one piece stays so, by moving whole if need be. */
#define WHOLE_BYTES (8 * MIB)

/* Clusters are counted from 0 here. */
typedef struct {
    uint64_t start, end;
    bool is_free; /* nothing is live there now */
} vacancy;

typedef struct {
    uint32_t cluster_owner;
    uint64_t index; /* within the cluster owner */
    platter_span clusters;
} holding;

typedef struct {
    inventory *stock;
    const grid *layout;
    platter_plan *plan;
    uint64_t floor; /* clusters below it are reserved */
    platter_spans taken;
    PLATTER_LIST(holding) kept; /* by cluster owner, and within it in order */
    PLATTER_LIST(vacancy) vacancies;
    size_t next_vacancy;
} settling;

static uint64_t clusters_of(const grid *layout, const cluster_owner *one)
{
    if (one->kind == OWNER_BITMAP)
        return divide_up(divide_up(layout->cluster_count, 8), layout->cluster_bytes);
    return one->is_root && layout->root_offset != 0
               ? 0
               : divide_up(one->size_bytes, layout->cluster_bytes);
}

/* The clusters that have any of these bytes of the volume. */
static void add_clusters(const grid *layout, platter_span bytes, platter_spans *clusters)
{
    if (bytes.end > layout->data_offset)
        platter_spans_add(clusters,
                          (MAX(bytes.start, layout->data_offset) - layout->data_offset) /
                              layout->cluster_bytes,
                          divide_up(bytes.end - layout->data_offset, layout->cluster_bytes));
}

static bool keep_in_place(settling *state, uint32_t number, const platter_spans *bad,
                          platter_error *error)
{
    const cluster_owner *one = &state->stock->owners.items[number];
    const int64_t unit = state->layout->cluster_bytes,
                  wanted = (int64_t)clusters_of(state->layout, one);
    for (uint64_t i = 0, done = 0; i < one->extent_count; i++) {
        const platter_span extent = state->stock->extents.items[one->extents_at + i];
        const int64_t lag = (int64_t)(extent.start - state->layout->data_offset - done),
                      bias = lag / unit;
        const int64_t first =
            MAX((int64_t)divide_up(done, (uint64_t)unit), (int64_t)state->floor - bias);
        done += extent.end - extent.start;
        int64_t end = MIN(done >= one->size_bytes ? wanted : MIN((int64_t)done / unit, wanted),
                          state->layout->cluster_count - bias);
        if (lag % unit != 0 || first >= end)
            continue;
        end -= platter_spans_touch(bad, (uint64_t)(end - 1 + bias), (uint64_t)(end + bias));
        if (first >= end ||
            (one->extent_count == 1 && one->size_bytes <= WHOLE_BYTES && end - first < wanted))
            continue;
        holding *kept = PLATTER_APPEND(&state->kept);
        if (kept == NULL)
            return platter_fail_memory(error);
        *kept =
            (holding){number, (uint64_t)first, {(uint64_t)(first + bias), (uint64_t)(end + bias)}};
        platter_spans_add(&state->taken, kept->clusters.start, kept->clusters.end);
    }
    return true;
}

static int compare_vacancies(const void *left, const void *right)
{
    const vacancy *a = left, *b = right;
    const int order = compare_numbers(b->end - b->start, a->end - a->start);
    return order != 0 ? order : compare_numbers(a->start, b->start);
}

static bool add_vacancies(settling *state, platter_spans *set, const platter_spans *but,
                          bool is_free)
{
    const size_t first = state->vacancies.count;
    platter_spans some = platter_spans_copy(set);
    platter_spans_subtract(&some, but);
    platter_spans_subtract(set, &some);
    bool ok = !some.incomplete;
    for (size_t i = 0; ok && i < some.count; i++) {
        vacancy *added = PLATTER_APPEND(&state->vacancies);
        if ((ok = added != NULL))
            *added = (vacancy){some.items[i].start, some.items[i].end, is_free};
    }
    if (ok && some.count > 0)
        platter_list_sort(state->vacancies.items + first, some.count, sizeof(vacancy),
                          compare_vacancies);
    platter_spans_free(&some);
    return ok;
}

/* The volume's own free space comes first, since undo need not save it, then what it gains, and
 * last what others are leaving. Among each, the longest runs come first, so that few files are
 * split. */
static bool list_vacancies(settling *state, platter_error *error)
{
    const inventory *stock = state->stock;
    const platter_files *files = stock->files;
    platter_spans live = {0}, rest = {0};
    add_clusters(state->layout, (platter_span){0, files->data_offset}, &live);
    for (size_t i = 0; i < stock->extents.count; i++) {
        const platter_span extent = stock->extents.items[i];
        add_clusters(state->layout,
                     (platter_span){extent.start,
                                    files->data_offset + round_up(extent.end - files->data_offset,
                                                                  files->cluster_bytes)},
                     &live);
    }
    platter_spans_normalise(&live);
    platter_spans outside = platter_spans_copy(&live);
    add_clusters(state->layout, (platter_span){stock->job->volume->size_bytes, INT64_MAX},
                 &outside);
    platter_spans_normalise(&outside);
    platter_spans_add(&rest, state->floor, state->layout->cluster_count);
    platter_spans_subtract(&rest, &state->taken);
    const bool ok = add_vacancies(state, &rest, &outside, true) &&
                    add_vacancies(state, &rest, &live, true) &&
                    add_vacancies(state, &rest, &(platter_spans){0}, false);
    platter_spans_free(&live);
    platter_spans_free(&outside);
    platter_spans_free(&rest);
    return ok || platter_fail_memory(error);
}

static bool add_run(inventory *stock, cluster_owner *one, platter_span clusters,
                    platter_error *error)
{
    platter_run *last = one->run_count > 0 ? &stock->runs.items[stock->runs.count - 1] : NULL;
    if (last == NULL || last->first + last->count != clusters.start + 2) {
        if ((last = PLATTER_APPEND(&stock->runs)) == NULL)
            return platter_fail_memory(error);
        last->first = (uint32_t)clusters.start + 2;
        one->runs_at = one->run_count++ == 0 ? (uint32_t)stock->runs.count - 1 : one->runs_at;
    }
    last->count += (uint32_t)(clusters.end - clusters.start);
    stock->taken += clusters.end - clusters.start;
    return true;
}

/* Moves the cluster owner's data from cluster `index` on into these clusters. `*at` is its extent
 * at hand, and where in the cluster owner that starts. */
static void plan_move(const settling *state, const cluster_owner *one, uint64_t index, vacancy to,
                      platter_span *at)
{
    const uint64_t unit = state->layout->cluster_bytes,
                   base = state->stock->job->region.offset_bytes, first = index * unit,
                   last = first + (to.end - to.start) * unit;
    for (; one->kind == OWNER_FILE && at->start < one->extent_count && at->end < last;
         at->start++) {
        const platter_span extent = state->stock->extents.items[one->extents_at + at->start];
        const uint64_t stop = at->end + (extent.end - extent.start), from = MAX(first, at->end),
                       until = MIN(last, stop), source = base + extent.start + (from - at->end),
                       target =
                           base + state->layout->data_offset + to.start * unit + (from - first);
        if (from < until && source != target) {
            platter_plan_add(state->plan, (platter_step){.kind = PLATTER_STEP_MOVE,
                                                         .offset = target,
                                                         .length = until - from,
                                                         .source_offset = source,
                                                         .into_free_space = to.is_free});
            platter_spans_add(&state->plan->released, source, source + (until - from));
        }
        if (stop > last)
            return;
        at->end = stop;
    }
}

static bool house(settling *state, uint32_t number, size_t *next_kept, platter_error *error)
{
    cluster_owner *one = &state->stock->owners.items[number];
    platter_span at = {0, 0};
    for (uint64_t index = 0, wanted = one->pin_order == 0 ? clusters_of(state->layout, one) : 0;
         index < wanted;) {
        const holding *kept =
            *next_kept < state->kept.count && state->kept.items[*next_kept].cluster_owner == number
                ? &state->kept.items[*next_kept]
                : NULL;
        platter_span clusters;
        if (kept != NULL && kept->index == index) {
            clusters = kept->clusters;
            (*next_kept)++;
        } else if (state->next_vacancy < state->vacancies.count) {
            vacancy *room = &state->vacancies.items[state->next_vacancy];
            clusters = (platter_span){
                room->start,
                MIN(room->end, room->start + (kept != NULL ? kept->index : wanted) - index)};
            plan_move(state, one, index, (vacancy){clusters.start, clusters.end, room->is_free},
                      &at);
            room->start = clusters.end;
            state->next_vacancy += room->start == room->end;
        } else {
            return platter_fail(error, _("the files do not fit"));
        }
        if (!add_run(state->stock, one, clusters, error))
            return false;
        index += clusters.end - clusters.start;
    }
    return true;
}

static bool place_pinned(settling *state, const platter_spans *bad, platter_error *error)
{
    inventory *stock = state->stock;
    state->floor = divide_up(stock->job->clear_bytes, state->layout->cluster_bytes);
    for (uint8_t pin_order = 1; pin_order <= 2; pin_order++) {
        for (cluster_owner *one = stock->owners.items; one < PLATTER_END(&stock->owners); one++) {
            const vacancy own = {state->floor, state->floor + clusters_of(state->layout, one),
                                 false};
            if (one->pin_order != pin_order)
                continue;
            plan_move(state, one, 0, own, &(platter_span){0, 0});
            state->floor = own.end;
            if (!add_run(stock, one, (platter_span){own.start, own.end}, error))
                return false;
        }
    }
    return !platter_spans_touch(bad, 0, state->floor) ||
           platter_fail(error, _("there are bad clusters where the first files must lie"));
}

bool platter_inventory_settle(inventory *stock, const grid *layout, platter_plan *plan,
                              platter_error *error)
{
    settling state = {.stock = stock, .layout = layout, .plan = plan};
    platter_spans bad = {0};
    size_t next_kept = 0;
    for (size_t i = 0; i < stock->bad.count; i++)
        add_clusters(layout, stock->bad.items[i], &bad);
    platter_spans_normalise(&bad);
    platter_spans_intersect(&bad, PLATTER_ONE_SPAN(0, layout->cluster_count));
    stock->taken = platter_spans_total(&bad);
    state.taken = platter_spans_copy(&bad);
    bool ok = place_pinned(&state, &bad, error);
    for (uint32_t i = 0; ok && i < stock->owners.count; i++)
        ok = stock->owners.items[i].pin_order != 0 || keep_in_place(&state, i, &bad, error);
    platter_spans_normalise(&state.taken);
    ok = ok && list_vacancies(&state, error);
    for (uint32_t i = 0; ok && i < stock->owners.count; i++)
        ok = house(&state, i, &next_kept, error);
    platter_spans_free(&stock->bad);
    stock->bad = bad;
    platter_spans_free(&state.taken);
    free(state.kept.items);
    free(state.vacancies.items);
    return ok;
}
