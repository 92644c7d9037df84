/* Following, claiming and releasing clusters. */
#include "base/common.h"
#include "fs/files/engine.h"

uint64_t platter_cluster_offset(const platter_files *files, uint32_t cluster)
{
    return files->data_offset + (uint64_t)(cluster - 2) * files->cluster_bytes;
}

bool platter_cluster_is_valid(const platter_files *files, uint32_t cluster)
{
    return cluster >= 2 && cluster - 2 < files->cluster_count;
}

/* The values above it end a chain. */
uint32_t platter_cluster_bad_mark(const platter_files *files)
{
    return files->table.mask - 8;
}

uint64_t platter_runs_total(const platter_runs *runs)
{
    uint64_t total = 0;
    for (size_t i = 0; i < runs->count; i++)
        total += runs->items[i].count;
    return total;
}

bool platter_runs_read(platter_files *files, const platter_runs *runs, uint8_t *bytes,
                       uint64_t length, platter_error *error)
{
    for (size_t i = 0; i < runs->count && length > 0; i++) {
        const size_t part =
            (size_t)MIN(length, (uint64_t)runs->items[i].count * files->cluster_bytes);
        if (!platter_region_read(&files->region,
                                 platter_cluster_offset(files, runs->items[i].first), bytes, part,
                                 error))
            return false;
        bytes += part;
        length -= part;
    }
    return true;
}

static bool add_clusters(platter_runs *runs, uint32_t first, uint32_t count, platter_error *error)
{
    platter_run *last = runs->count > 0 ? &runs->items[runs->count - 1] : NULL;
    if (last == NULL || last->first + last->count != first) {
        if ((last = PLATTER_APPEND(runs)) == NULL)
            return platter_fail_memory(error);
        last->first = first;
    }
    last->count += count;
    return true;
}

static bool follow_chain(platter_files *files, uint32_t cluster, platter_runs *runs,
                         platter_error *error)
{
    /* Brent's method: a loop leads back to a mark that moves on at each power of two. */
    uint32_t mark = 0;
    for (uint64_t steps = 1;; steps++) {
        if (!platter_cluster_is_valid(files, cluster))
            return platter_fail(error, _("its chain of clusters is broken: it leads to %u"),
                                cluster);
        if (cluster == mark)
            return platter_fail(error, _("its chain of clusters loops"));
        if (is_power_of_two(steps))
            mark = cluster;
        if (!add_clusters(runs, cluster, 1, error) ||
            !platter_alloc_table_get(&files->table, cluster, &cluster, error))
            return false;
        if (cluster > platter_cluster_bad_mark(files))
            return true;
    }
}

bool platter_files_runs(platter_files *files, const platter_entry *entry, platter_runs *runs,
                        platter_error *error)
{
    const uint32_t first = entry->is_root ? files->root_cluster : entry->first_cluster;
    const uint64_t needed = divide_up(entry->size_bytes, files->cluster_bytes);
    if (first == 0 && needed == 0 &&
        (entry->is_root || !platter_entry_is_folder(entry) || files->ops->exact_entries))
        return true;
    if (entry->contiguous) {
        if (!platter_cluster_is_valid(files, first) || needed > files->cluster_count - (first - 2))
            return platter_fail(error, _("its clusters lie outside the volume"));
        return needed == 0 || add_clusters(runs, first, (uint32_t)needed, error);
    }
    if (!follow_chain(files, first, runs, error))
        return false;
    return platter_runs_total(runs) >= needed ||
           platter_fail(error, _("its chain of clusters is too short: it has %ju of %ju"),
                        platter_runs_total(runs), needed);
}

static int compare_with_run(const void *key, const void *item)
{
    const platter_run *run = item;
    const uint32_t cluster = *(const uint32_t *)key;
    return cluster < run->first ? -1 : cluster - run->first >= run->count;
}

bool platter_cluster_is_free(platter_files *files, uint32_t cluster, bool *free_now,
                             platter_error *error)
{
    uint32_t value;
    if (!(files->bitmap.bits != 0
              ? platter_alloc_table_get(&files->bitmap, cluster - 2, &value, error)
              : platter_alloc_table_get(&files->table, cluster, &value, error)))
        return false;
    *free_now = value == 0 && (files->bad.count == 0 ||
                               bsearch(&cluster, files->bad.items, files->bad.count,
                                       sizeof *files->bad.items, compare_with_run) == NULL);
    return true;
}

/* Whether undo has data in the cluster. `*end` gets the first after it for which that may differ.
 */
static bool is_avoided(const platter_files *files, uint32_t cluster, uint32_t *end)
{
    const platter_spans *avoided = &files->plan->avoided;
    const uint64_t base = files->region.offset_bytes + files->data_offset,
                   unit = files->cluster_bytes, start = base + (cluster - 2) * unit;
    const size_t index = platter_spans_seek(avoided, start);
    const bool inside = index < avoided->count && avoided->items[index].start < start + unit;
    const uint64_t border = index == avoided->count ? UINT64_MAX
                            : inside ? divide_up(avoided->items[index].end - base, unit)
                                     : (avoided->items[index].start - base) / unit;
    *end = (uint32_t)MIN(border, files->cluster_count) + 2;
    return inside;
}

static bool is_available(platter_files *files, uint32_t cluster, bool *available,
                         platter_error *error)
{
    *available = false;
    return platter_spans_touch(&files->taken, cluster, cluster + UINT64_C(1)) ||
           platter_cluster_is_free(files, cluster, available, error);
}

static bool take(platter_files *files, platter_run run, platter_runs *runs, platter_error *error)
{
    const uint64_t end = (uint64_t)run.first + run.count;
    if (files->taken.count == 0 || files->taken.items[files->taken.count - 1].end <= run.first)
        platter_spans_add(&files->taken, run.first, end);
    else
        platter_spans_join(&files->taken, PLATTER_ONE_SPAN(run.first, end));
    files->claimed += run.count;
    return (!files->taken.incomplete || platter_fail_memory(error)) &&
           add_clusters(runs, run.first, run.count, error) &&
           (files->bitmap.bits == 0 ||
            platter_alloc_table_set(&files->bitmap, ALLOC_CLAIM,
                                    (alloc_edit){run.first - 2, run.count, 1, false}, error));
}

/* Looks from `*next` on for `count` free clusters in a row, and leaves it after them. */
static bool claim_run(platter_files *files, uint32_t *next, bool spare_avoided, uint64_t *count,
                      platter_runs *runs, platter_error *error)
{
    uint32_t have = 0, end;
    while (have < *count && platter_cluster_is_valid(files, *next)) {
        if (is_avoided(files, *next, &end) && spare_avoided) {
            *next = end;
            have = 0;
        }
        for (bool available; have < *count && *next < end; (*next)++) {
            if (!is_available(files, *next, &available, error))
                return false;
            have = available ? have + 1 : 0;
        }
    }
    if (have < *count || have == 0)
        return true;
    *count = 0;
    return take(files, (platter_run){*next - have, have}, runs, error);
}

/* Takes free clusters from `*next` on: those that are avoided, or those that are not. */
static bool claim_from(platter_files *files, uint32_t *next, bool avoided, uint64_t *count,
                       platter_runs *runs, platter_error *error)
{
    for (uint32_t end; *count > 0 && platter_cluster_is_valid(files, *next);) {
        if (is_avoided(files, *next, &end) != avoided)
            *next = end;
        for (; *count > 0 && *next < end; (*next)++) {
            bool free_now;
            if (!is_available(files, *next, &free_now, error) ||
                (free_now && !take(files, (platter_run){*next, 1}, runs, error)))
                return false;
            *count -= free_now;
        }
    }
    return true;
}

bool platter_clusters_claim(platter_files *files, uint64_t count, platter_runs *runs,
                            platter_error *error)
{
    /* Prefer a contiguous run: search on from the last such allocation, then from the start. */
    if (count > 1 && (files->too_long == 0 || count < files->too_long)) {
        files->next_far = MAX(files->next_far, files->next_free);
        if (!claim_run(files, &files->next_far, true, &count, runs, error))
            return false;
        for (int spare = 1; spare >= 0 && count > 0; spare--) {
            files->next_far = 2;
            if (!claim_run(files, &files->next_far, spare, &count, runs, error))
                return false;
        }
        files->too_long = count > 0 ? count : files->too_long;
    }
    if (!claim_from(files, &files->next_free, false, &count, runs, error) ||
        !claim_from(files, &files->next_avoided, true, &count, runs, error))
        return false;
    files->missing += count;
    return true;
}

bool platter_clusters_link(platter_files *files, const platter_runs *runs, bool *contiguous,
                           platter_error *error)
{
    if (contiguous != NULL && (*contiguous = files->ops->exact_entries && runs->count == 1))
        return true;
    for (size_t i = 0; i < runs->count; i++) {
        const uint32_t next = i + 1 < runs->count ? runs->items[i + 1].first : files->table.mask;
        if (!platter_alloc_table_set(
                &files->table, ALLOC_CLAIM,
                (alloc_edit){runs->items[i].first, runs->items[i].count, next, true}, error))
            return false;
    }
    return true;
}

bool platter_clusters_release(platter_files *files, const platter_runs *runs, platter_error *error)
{
    /* On exFAT only the bitmap says what is free. */
    const bool mapped = files->bitmap.bits != 0;
    for (size_t i = 0; i < runs->count; i++)
        if (!platter_alloc_table_set(mapped ? &files->bitmap : &files->table, ALLOC_RELEASE,
                                     (alloc_edit){runs->items[i].first - (mapped ? 2 : 0),
                                                  runs->items[i].count, 0, false},
                                     error))
            return false;
    for (size_t i = 0; i < runs->count; i++) {
        const platter_region region = platter_files_run_region(files, runs->items[i]);
        files->plan->releases_only_live |= files->plan->released.count == 0;
        platter_spans_add(&files->plan->released, region.offset_bytes,
                          region.offset_bytes + region.size_bytes);
    }
    files->released += platter_runs_total(runs);
    return true;
}

bool platter_files_mark_bad(platter_files *files, uint64_t offset, platter_error *error)
{
    const uint64_t index = (offset - files->data_offset) / files->cluster_bytes;
    const uint32_t cluster = (uint32_t)index + 2;
    if (offset < files->data_offset ||
        (index < files->cluster_count && cluster == files->root_cluster))
        return platter_fail(
            error,
            _("block %ju is bad and lies before the data area, so this layout cannot be used"),
            offset / KIB);
    bool free_now = false;
    if (index < files->cluster_count && !platter_cluster_is_free(files, cluster, &free_now, error))
        return false;
    files->claimed += free_now;
    return !free_now ||
           (add_clusters(&files->bad, cluster, 1, error) &&
            platter_alloc_table_set(
                &files->table, ALLOC_CLAIM,
                (alloc_edit){cluster, 1, platter_cluster_bad_mark(files), false}, error));
}
