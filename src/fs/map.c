/* The free space of a volume with clusters. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/files/engine.h"
#include "fs/kinds.h"

void platter_bitmap_add_free(const uint8_t *bits, uint64_t count, uint64_t offset, uint64_t unit,
                             platter_spans *free_space)
{
    for (uint64_t bit = 0, step; bit < count; bit += step) {
        const bool alike = bit % 64 == 0 && count - bit >= 64 &&
                           (get64(bits + bit / 8) == 0 || get64(bits + bit / 8) == UINT64_MAX);
        step = alike ? 64 : 1;
        if ((bits[bit / 8] >> bit % 8 & 1) == 0)
            platter_spans_add(free_space, offset + bit * unit, offset + (bit + step) * unit);
    }
}

uint64_t platter_bitmap_count(const uint8_t *bits, uint64_t count)
{
    uint64_t total = 0;
    if (all_zero(bits, (size_t)divide_up(count, 8)))
        return 0;
    for (uint64_t bit = 0; bit < count; bit += 64)
        total +=
            (uint64_t)__builtin_popcountll(get64(bits + bit / 8) << (64 - MIN(64, count - bit)));
    return total;
}

static bool add_free_clusters(platter_files *files, platter_spans *free_space, platter_error *error)
{
    const bool mapped = files->bitmap.bits != 0;
    alloc_table *table = mapped ? &files->bitmap : &files->table;
    const uint64_t per_page = ALLOC_PAGE_BYTES * 8 / table->bits, bias = mapped ? 0 : 2,
                   end = files->cluster_count + bias, unit = files->cluster_bytes,
                   base = files->region.offset_bytes + files->data_offset;
    for (uint64_t first = 0; first < end; first += per_page) {
        const uint8_t *page = platter_alloc_table_page(table, first / per_page, error);
        const uint64_t from = MAX(first, bias), to = MIN(first + per_page, end);
        if (page == NULL)
            return false;
        if (all_zero(page, ALLOC_PAGE_BYTES)) {
            platter_spans_add(free_space, base + (from - bias) * unit, base + (to - bias) * unit);
        } else if (mapped) {
            platter_bitmap_add_free(page, to - from, base + from * unit, unit, free_space);
        } else {
            for (uint32_t cluster = (uint32_t)from, value; cluster < to; cluster++) {
                if (!platter_alloc_table_get(table, cluster, &value, error))
                    return false;
                /* A bad cluster holds nothing, and is best left unread. */
                if (value == 0 || value == platter_cluster_bad_mark(files))
                    platter_spans_add(free_space, base + (cluster - 2) * unit,
                                      base + (cluster - 1) * unit);
            }
        }
    }
    return true;
}

/* Fails on a finding that leaves in doubt whom the clusters belong to. The dirty flag alone does
 * so only if it is to stay. */
static bool audit(const platter_region *region, const platter_volume *volume, bool stays_dirty,
                  platter_plan *repairs, platter_error *why)
{
    platter_findings findings = {.skips_labels = true};
    bool ok = volume->ops->check(region, 0, &findings, repairs, why) &&
              (!findings.incomplete || platter_fail_memory(why));
    for (size_t i = 0; ok && i < findings.list.count; i++) {
        const platter_finding *found = &findings.list.items[i];
        if (!found->clouds_map ||
            (found->kind == PLATTER_FINDING_DIRTY && found->mendable && !stays_dirty))
            continue;
        ok = platter_fail(why, "%s", found->problem);
        if (!stays_dirty)
            platter_error_advise(why, found->mendable ? _("mend it first with '%s'") : "%s",
                                 found->fix);
    }
    platter_findings_free(&findings);
    return ok;
}

bool platter_clusters_recover(const platter_resizing *job, platter_plan *plan, platter_error *error)
{
    return audit(&job->region, job->volume, false, plan, error);
}

bool platter_clusters_map(const platter_region *region, const platter_volume *volume,
                          platter_spans *free_space, platter_error *why)
{
    const platter_stamp stamp = {0};
    platter_plan unused;
    platter_plan_init(&unused, region->disk);
    platter_files *files = audit(region, volume, true, &unused, why)
                               ? platter_files_open(region, 0, &stamp, NULL, why)
                               : NULL;
    const bool ok = files != NULL && add_free_clusters(files, free_space, why);
    platter_files_close(files);
    platter_plan_free(&unused);
    return ok;
}
