/* Writing the folders and the tables of a volume that has been settled anew. */
#include "base/common.h"
#include "fs/files/inventory.h"

uint32_t platter_owner_first(const inventory *stock, const cluster_owner *one)
{
    return one != NULL && one->run_count > 0 ? stock->runs.items[one->runs_at].first : 0;
}

bool platter_owner_is_unchained(const inventory *stock, const cluster_owner *one)
{
    return stock->files->ops->exact_entries && one->run_count == 1 && one->pin_order == 0 &&
           !one->is_root;
}

/* Puts `length` bytes of a folder, from `done` on, at an offset on the volume, unless they are
 * there. */
static bool put_slots(const inventory *stock, const cluster_owner *one, uint64_t done,
                      uint64_t offset, uint64_t length, platter_plan *plan, platter_error *error)
{
    const platter_region *region = &stock->job->region;
    const size_t left = (size_t)MIN(length, one->size_bytes - MIN(done, one->size_bytes)),
                 used = (size_t)round_up(left, PLATTER_SECTOR_MIN);
    /* Another step may write here first, so only a folder that stays is compared. */
    const platter_span *old =
        one->extent_count == 1 ? &stock->extents.items[one->extents_at] : NULL;
    const bool stays = old != NULL && old->start == offset && done == 0 &&
                       length == round_up(old->end - old->start, stock->files->cluster_bytes) &&
                       offset + length <= region->size_bytes;
    uint8_t *bytes = calloc(2, (size_t)(stays ? length : used) + 1);
    if (bytes == NULL)
        return platter_fail_memory(error);
    memcpy(bytes, one->slots + MIN(done, one->size_bytes), left);
    const bool ok =
        !stays || platter_region_read(region, offset, bytes + length, (size_t)length, error);
    if (ok && (!stays || memcmp(bytes, bytes + length, (size_t)length) != 0)) {
        if (used > 0)
            platter_plan_write(plan, region->offset_bytes + offset, bytes, used);
        platter_plan_zero(plan, region->offset_bytes + offset + used, length - used);
    }
    free(bytes);
    return ok;
}

bool platter_inventory_plan_folders(const inventory *stock, const grid *layout, platter_plan *plan,
                                    platter_error *error)
{
    const uint64_t base = stock->job->region.offset_bytes;
    bool ok = true;
    for (const cluster_owner *one = stock->owners.items; ok && one < PLATTER_END(&stock->owners);
         one++) {
        if (one->kind == OWNER_FILE)
            continue;
        for (uint32_t i = 0; i < one->extent_count; i++) {
            const platter_span extent = stock->extents.items[one->extents_at + i];
            platter_spans_add(&plan->released, base + extent.start, base + extent.end);
        }
        if (one->is_root && layout->root_offset != 0)
            ok = put_slots(stock, one, 0, layout->root_offset,
                           layout->data_offset - layout->root_offset, plan, error);
        for (uint64_t i = 0, done = 0; ok && one->kind == OWNER_FOLDER && i < one->run_count; i++) {
            const platter_run run = stock->runs.items[one->runs_at + i];
            const uint64_t length = (uint64_t)run.count * layout->cluster_bytes;
            ok = put_slots(stock, one, done,
                           layout->data_offset + (uint64_t)(run.first - 2) * layout->cluster_bytes,
                           length, plan, error);
            done += length;
        }
    }
    return ok;
}

static bool enter_owner(const inventory *stock, const grid *layout, const cluster_owner *one,
                        alloc_table *table, alloc_table *bitmap, platter_error *error)
{
    bool ok = true;
    for (uint32_t i = 0; ok && i < one->run_count; i++) {
        const platter_run *run = &stock->runs.items[one->runs_at + i];
        ok = (platter_owner_is_unchained(stock, one) ||
              platter_alloc_table_set(
                  table, ALLOC_CLAIM,
                  (alloc_edit){run->first, run->count,
                               i + 1 < one->run_count ? run[1].first : table->mask, true},
                  error)) &&
             (!stock->has_bitmap ||
              platter_alloc_table_set(bitmap, ALLOC_CLAIM,
                                      (alloc_edit){run->first - 2, run->count, 1, false}, error)) &&
             (one->kind != OWNER_BITMAP ||
              platter_alloc_table_extend(
                  bitmap, layout->data_offset + (uint64_t)(run->first - 2) * layout->cluster_bytes,
                  (uint64_t)run->count * layout->cluster_bytes, error));
    }
    return ok;
}

static bool plan_alloc_table(alloc_table *table, platter_plan *plan, platter_error *error)
{
    platter_plan_zero(plan, table->region.offset_bytes + table->extents.items[0].offset,
                      table->copies * table->size_bytes);
    return platter_alloc_table_plan(table, ALLOC_CLAIM, plan, error);
}

bool platter_inventory_plan_tables(const inventory *stock, const grid *layout, alloc_table *table,
                                   uint32_t first_entry, platter_plan *plan, platter_error *error)
{
    /* The table's edits are applied over what is on the disk, so give them a blank one. */
    platter_disk *blank = platter_disk_memory(NULL, INT64_MAX, error);
    alloc_table bitmap = {
        .region = {blank, stock->job->region.offset_bytes, stock->job->size_bytes},
        .bits = 1,
        .mask = 1,
        .copies = 1};
    table->region = bitmap.region;
    bool ok =
        blank != NULL &&
        platter_alloc_table_set(table, ALLOC_CLAIM, (alloc_edit){0, 1, first_entry, false},
                                error) &&
        platter_alloc_table_set(table, ALLOC_CLAIM, (alloc_edit){1, 1, table->mask, false}, error);
    for (size_t i = 0; ok && i < stock->owners.count; i++)
        ok = enter_owner(stock, layout, &stock->owners.items[i], table, &bitmap, error);
    for (size_t i = 0; ok && i < stock->bad.count; i++) {
        const uint32_t first = (uint32_t)stock->bad.items[i].start,
                       count = (uint32_t)stock->bad.items[i].end - first;
        ok = platter_alloc_table_set(table, ALLOC_CLAIM,
                                     (alloc_edit){first + 2, count, table->mask - 8, false},
                                     error) &&
             platter_alloc_table_set(&bitmap, ALLOC_CLAIM, (alloc_edit){first, count, 1, false},
                                     error);
    }
    ok = ok && plan_alloc_table(table, plan, error) &&
         (bitmap.extents.count == 0 || plan_alloc_table(&bitmap, plan, error));
    platter_alloc_table_free(table);
    platter_alloc_table_free(&bitmap);
    platter_disk_close(blank, NULL);
    return ok;
}
