/* Reading an allocation table, and noting edits to it. */
#include "fs/files/alloc_table.h"

#include "base/bytes.h"
#include "base/common.h"

bool platter_alloc_table_extend(alloc_table *table, uint64_t offset, uint64_t length,
                                platter_error *error)
{
    alloc_extent *extent = PLATTER_APPEND(&table->extents);
    if (extent == NULL)
        return platter_fail_memory(error);
    *extent = (alloc_extent){offset, length};
    table->size_bytes += length;
    return true;
}

void platter_alloc_table_free(alloc_table *table)
{
    for (size_t stage = 0; stage < ALLOC_STAGES; stage++)
        free(table->edits[stage].items);
    free(table->extents.items);
    free(table->cache);
    *table = (alloc_table){0};
}

uint64_t platter_alloc_table_copy_offset(const alloc_table *table, uint64_t copy)
{
    return table->extents.items[0].offset + copy * table->size_bytes;
}

const uint8_t *platter_alloc_table_page(alloc_table *table, uint64_t page, platter_error *error)
{
    const size_t way = page % ALLOC_CACHE_PAGES;
    if (table->cache == NULL &&
        (table->cache = malloc((size_t)ALLOC_CACHE_PAGES * ALLOC_PAGE_BYTES)) == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    uint8_t *bytes = table->cache + way * ALLOC_PAGE_BYTES;
    if (table->cached[way] == page + 1)
        return bytes;
    table->cached[way] = 0;
    memset(bytes, 0, ALLOC_PAGE_BYTES);
    const uint64_t wanted = page * ALLOC_PAGE_BYTES;
    uint64_t at = 0;
    for (size_t i = 0; i < table->extents.count; at += table->extents.items[i++].length) {
        const alloc_extent *extent = &table->extents.items[i];
        const uint64_t start = MAX(at, wanted),
                       end = MIN(at + extent->length, wanted + ALLOC_PAGE_BYTES);
        if (start < end &&
            !platter_region_read(&table->region, extent->offset + (start - at),
                                 bytes + (start - wanted), (size_t)(end - start), error))
            return NULL;
    }
    table->cached[way] = page + 1;
    return bytes;
}

bool platter_alloc_table_get(alloc_table *table, uint32_t index, uint32_t *value,
                             platter_error *error)
{
    /* Only 12-bit entries could straddle pages, and all of them fit in the first. */
    const uint64_t bit = (uint64_t)index * table->bits;
    const uint8_t *page = platter_alloc_table_page(table, bit / 8 / ALLOC_PAGE_BYTES, error);
    if (page == NULL)
        return false;
    const uint8_t *at = page + bit / 8 % ALLOC_PAGE_BYTES;
    *value = (table->bits == 32  ? get32(at)
              : table->bits == 1 ? *at
                                 : get16(at)) >>
                 bit % 8 &
             table->mask;
    return true;
}

bool platter_alloc_table_compare(alloc_table *table, uint64_t copy, uint64_t start, uint64_t end,
                                 uint64_t *differs_at, platter_error *error)
{
    uint8_t other[ALLOC_PAGE_BYTES];
    for (uint64_t at = MAX(start, table->bits / 4), length; at < end; at += length) {
        const uint8_t *page = platter_alloc_table_page(table, at / ALLOC_PAGE_BYTES, error);
        length = MIN(end - at, ALLOC_PAGE_BYTES - at % ALLOC_PAGE_BYTES);
        if (page == NULL ||
            !platter_region_read(&table->region, platter_alloc_table_copy_offset(table, copy) + at,
                                 other, (size_t)length, error))
            return false;
        const uint8_t *first = page + at % ALLOC_PAGE_BYTES;
        if (memcmp(first, other, (size_t)length) == 0)
            continue;
        size_t same = 0;
        while (first[same] == other[same])
            same++;
        *differs_at = at + same;
        return true;
    }
    *differs_at = end;
    return true;
}

bool platter_alloc_table_set(alloc_table *table, alloc_stage stage, alloc_edit edit,
                             platter_error *error)
{
    alloc_edits *edits = &table->edits[stage];
    alloc_edit *last = edits->count > 0 ? &edits->items[edits->count - 1] : NULL;
    if (last != NULL && !last->chained && !edit.chained && last->value == edit.value &&
        last->first + last->count == edit.first) {
        last->count += edit.count;
        return true;
    }
    alloc_edit *added = PLATTER_APPEND(edits);
    if (added == NULL)
        return platter_fail_memory(error);
    *added = edit;
    return true;
}

static int compare_edits(const void *left, const void *right)
{
    return compare_numbers(((const alloc_edit *)left)->first, ((const alloc_edit *)right)->first);
}

bool platter_alloc_table_sort(alloc_edits *edits)
{
    PLATTER_SORT(edits, compare_edits);
    for (size_t i = 1; i < edits->count; i++)
        if (edits->items[i].first - edits->items[i - 1].first < edits->items[i - 1].count)
            return false;
    return true;
}

size_t platter_alloc_table_seek(const alloc_edits *edits, uint64_t index)
{
    size_t low = 0;
    for (size_t high = edits->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if ((uint64_t)edits->items[middle].first + edits->items[middle].count <= index)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
