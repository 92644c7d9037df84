/* Taking stock of a volume, and asking which layouts would hold it. */
#include "fs/files/inventory.h"

#include "base/common.h"
#include "fs/kinds.h"

static cluster_owner *add_owner(inventory *stock, owner_kind kind, const platter_runs *runs,
                                uint64_t size_bytes, platter_error *error)
{
    cluster_owner *added = PLATTER_APPEND(&stock->owners);
    if (added == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *added = (cluster_owner){.old_first = runs->count > 0 ? runs->items[0].first : 0,
                             .size_bytes = size_bytes,
                             .extents_at = (uint32_t)stock->extents.count,
                             .kind = (uint8_t)kind};
    for (size_t i = 0; i < runs->count && size_bytes > 0; i++, added->extent_count++) {
        const uint64_t start = platter_cluster_offset(stock->files, runs->items[i].first),
                       length = MIN(round_up(size_bytes, PLATTER_SECTOR_MIN),
                                    (uint64_t)runs->items[i].count * stock->files->cluster_bytes);
        platter_span *extent = PLATTER_APPEND(&stock->extents);
        if (extent == NULL) {
            platter_error_memory(error);
            return NULL;
        }
        *extent = (platter_span){start, start + length};
        size_bytes -= MIN(size_bytes, length);
    }
    return added;
}

static bool add_file(void *context, const char *path, const platter_entry *entry,
                     platter_error *error)
{
    inventory *stock = context;
    platter_runs runs = {0};
    (void)path;
    const bool ok = platter_entry_is_folder(entry) || entry->size_bytes == 0 ||
                    (platter_files_runs(stock->files, entry, &runs, error) &&
                     add_owner(stock, OWNER_FILE, &runs, entry->size_bytes, error) != NULL);
    free(runs.items);
    return ok && (!entry->is_foreign || platter_entry_check_known(entry, error));
}

static bool add_folder(void *context, const folder *in, platter_error *error)
{
    inventory *stock = context;
    const files_ops *ops = stock->files->ops;
    const uint32_t clear = in->is_root ? stock->job->clear_slots : 0;
    uint32_t shift = 0;
    /* If any of the first `clear` slots is in use, shift all the entries down to free them. */
    for (uint32_t slot = 0; slot < MIN(clear, in->end) && shift == 0; slot++)
        shift = ops->is_free(platter_folder_slot(in, slot)) ? 0 : clear - slot;
    if (!in->is_root && in->runs.count == 0)
        return true;
    cluster_owner *added = add_owner(stock, OWNER_FOLDER, &in->runs,
                                     (uint64_t)MAX(in->end + shift, 1) * SLOT_BYTES, error);
    if (added == NULL || (added->slots = calloc(1, (size_t)added->size_bytes)) == NULL)
        return platter_fail_memory(error);
    memcpy(added->slots + (size_t)shift * SLOT_BYTES, in->slots, (size_t)in->end * SLOT_BYTES);
    for (uint32_t slot = 0; slot < shift; slot++)
        ops->erase(added->slots + (size_t)slot * SLOT_BYTES);
    added->is_root = in->is_root;
    stock->root_slots = in->is_root ? in->end + shift : stock->root_slots;
    platter_entry extra;
    for (uint32_t slot = 0; ops->extra_at != NULL && slot < in->end; slot++)
        if (ops->extra_at(platter_folder_slot(in, slot), &extra) &&
            !add_file(stock, "", &extra, error))
            return false;
    return true;
}

static bool find_bad(inventory *stock, platter_error *error)
{
    platter_files *files = stock->files;
    const uint32_t per_page = ALLOC_PAGE_BYTES * 8 / files->table.bits,
                   end = files->cluster_count + 2;
    for (uint64_t first = 0; first < end; first += per_page) {
        const uint8_t *page = platter_alloc_table_page(&files->table, first / per_page, error);
        if (page == NULL)
            return false;
        /* A bad-cluster mark always contains an FF byte, so pages without one can be skipped. */
        if (memchr(page, 0xFF, ALLOC_PAGE_BYTES) == NULL)
            continue;
        for (uint32_t cluster = (uint32_t)MAX(first, 2), value;
             cluster < MIN(end, first + per_page); cluster++) {
            if (!platter_alloc_table_get(&files->table, cluster, &value, error))
                return false;
            if (value == platter_cluster_bad_mark(files))
                platter_spans_add(&stock->bad, platter_cluster_offset(files, cluster),
                                  platter_cluster_offset(files, cluster + 1));
        }
    }
    return !stock->bad.incomplete || platter_fail_memory(error);
}

bool platter_inventory_take(inventory *stock, const platter_resizing *job, platter_error *error)
{
    platter_plan unused; /* the flags and the counts are written anew */
    *stock = (inventory){.job = job};
    platter_plan_init(&unused, job->region.disk);
    if (platter_clusters_recover(job, &unused, error))
        stock->files = platter_files_open(&job->region, job->codepage, &stock->stamp, NULL, error);
    platter_plan_free(&unused);
    if (stock->files == NULL || !find_bad(stock, error) ||
        !platter_files_walk(
            stock->files, &platter_root_entry,
            &(platter_walk){
                .visit = add_file, .enter = add_folder, .context = stock, .recursive = true},
            error))
        return false;
    PLATTER_SORT(&stock->owners, compare_first_fields);
    for (size_t i = 0; i < stock->owners.count; i++) {
        const cluster_owner *one = &stock->owners.items[i];
        stock->used_bytes += one->size_bytes;
        for (size_t shift = 9; shift < CLUSTER_SHIFTS && !one->is_root; shift++)
            stock->need[shift] += divide_up(one->size_bytes, UINT64_C(1) << shift);
    }
    return true;
}

void platter_inventory_free(inventory *stock)
{
    for (size_t i = 0; i < stock->owners.count; i++)
        free(stock->owners.items[i].slots);
    free(stock->owners.items);
    free(stock->extents.items);
    free(stock->runs.items);
    platter_spans_free(&stock->bad);
    platter_files_close(stock->files);
}

cluster_owner *platter_inventory_find(const inventory *stock, uint64_t old_first)
{
    return bsearch(&old_first, stock->owners.items, stock->owners.count, sizeof(cluster_owner),
                   compare_first_fields);
}

bool platter_inventory_fits(const inventory *stock, const grid *layout)
{
    const uint64_t unit = layout->cluster_bytes,
                   end = layout->data_offset + layout->cluster_count * unit;
    uint64_t need = stock->need[__builtin_ctzll(unit)] + divide_up(stock->job->clear_bytes, unit),
             last_bad = 0;
    need += layout->root_offset == 0
                ? divide_up((uint64_t)MAX(stock->root_slots, 1) * SLOT_BYTES, unit)
                : 0;
    need += stock->has_bitmap ? divide_up(divide_up(layout->cluster_count, 8), unit) : 0;
    if (platter_spans_touch(&stock->bad, 0, layout->data_offset) ||
        (layout->root_offset != 0 && stock->root_slots > layout->root_slots))
        return false;
    for (size_t i = 0; i < stock->bad.count && stock->bad.items[i].start < end; i++) {
        const uint64_t stop =
            divide_up(MIN(stock->bad.items[i].end, end) - layout->data_offset, unit);
        need += stop - MAX(last_bad, (stock->bad.items[i].start - layout->data_offset) / unit);
        last_bad = stop;
    }
    return need <= layout->cluster_count;
}

uint64_t platter_inventory_least(const inventory *stock,
                                 bool (*fits)(const inventory *stock, uint64_t size_bytes))
{
    const uint64_t unit = stock->job->volume->sector_bytes;
    uint64_t low = stock->used_bytes / unit / 2, high = stock->job->volume->size_bytes / unit;
    while (low < high) {
        const uint64_t middle = low + (high - low) / 2;
        if (fits(stock, middle * unit))
            high = middle;
        else
            low = middle + 1;
    }
    return high * unit;
}

/* Halving the cluster size moves no data. Enlarging it moves most, which is worth it only to avoid
 * a FAT of over 64 MiB, and only if undo can hold the data. */
uint32_t platter_inventory_cost(const inventory *stock, const grid *layout)
{
    const int steps =
        __builtin_ctz(layout->cluster_bytes) - __builtin_ctz(stock->files->cluster_bytes);
    const bool unwieldy =
        layout->cluster_count > MAX(UINT32_C(1) << 24, stock->files->cluster_count) &&
        stock->used_bytes <= GIB;
    return (uint32_t)(steps > 0 ? 6 * steps : -2 * steps) +
           (unwieldy ? 100 + (uint32_t)(32 - __builtin_clz(layout->cluster_count >> 24)) * 7 : 0);
}
