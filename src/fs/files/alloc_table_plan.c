/* Turning an allocation table's edits into steps that render themselves. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/files/alloc_table.h"

enum { SECTOR = PLATTER_SECTOR_MIN };

/* A sector that is edited and was not all zeros. */
typedef struct {
    uint64_t offset;
    uint8_t bytes[SECTOR];
} old_sector;

struct alloc_writer {
    platter_supplier supplier; /* whose items are the stages */
    uint32_t bits, mask;
    alloc_edits edits[ALLOC_STAGES];            /* each in order */
    PLATTER_LIST(old_sector) old[ALLOC_STAGES]; /* under each stage's edits, in order */
    platter_origin origins[ALLOC_STAGES];
};

static void free_writer(void *object)
{
    struct alloc_writer *writer = object;
    for (size_t stage = 0; stage < ALLOC_STAGES; stage++) {
        free(writer->edits[stage].items);
        free(writer->old[stage].items);
    }
    free(writer);
}

/* Puts an entry into a window of the table, as far as it lies inside. */
static void put_entry(const struct alloc_writer *writer, uint64_t index, uint32_t value,
                      uint64_t offset, uint8_t *bytes, size_t length)
{
    const uint64_t bit = index * writer->bits;
    uint64_t mask = (uint64_t)writer->mask << bit % 8, bits = (uint64_t)value << bit % 8;
    for (uint64_t at = bit / 8; mask != 0; at++, mask >>= 8, bits >>= 8)
        if (at >= offset && at - offset < length)
            bytes[at - offset] = (uint8_t)((bytes[at - offset] & ~mask) | (bits & mask));
}

static void render_edits(const struct alloc_writer *writer, const alloc_edits *edits,
                         uint64_t offset, uint8_t *bytes, size_t length)
{
    const uint64_t first = offset * 8 / writer->bits,
                   end = divide_up((offset + length) * 8, writer->bits);
    for (size_t i = platter_alloc_table_seek(edits, first);
         i < edits->count && edits->items[i].first < end; i++) {
        const alloc_edit *edit = &edits->items[i];
        const uint64_t stop = (uint64_t)edit->first + edit->count;
        for (uint64_t index = MAX(first, edit->first); index < MIN(end, stop); index++)
            put_entry(writer, index,
                      edit->chained && index + 1 < stop ? (uint32_t)index + 1 : edit->value, offset,
                      bytes, length);
    }
}

static bool render(platter_supplier *self, uint64_t last_stage, uint64_t offset, uint8_t *bytes,
                   size_t length, platter_error *error)
{
    const struct alloc_writer *writer = (struct alloc_writer *)self;
    (void)error;
    memset(bytes, 0, length);
    for (size_t i = 0; i < writer->old[last_stage].count; i++) {
        const old_sector *old = &writer->old[last_stage].items[i];
        const uint64_t start = MAX(offset, old->offset),
                       end = MIN(offset + length, old->offset + SECTOR);
        if (start < end)
            memcpy(bytes + (start - offset), old->bytes + (start - old->offset),
                   (size_t)(end - start));
    }
    for (size_t stage = 0; stage <= last_stage; stage++)
        render_edits(writer, &writer->edits[stage], offset, bytes, length);
    return true;
}

static bool start_writer(alloc_table *table, platter_plan *plan, platter_error *error)
{
    struct alloc_writer *writer = calloc(1, sizeof *writer);
    if (!platter_plan_own(plan, writer, free_writer, error))
        return false;
    writer->supplier.read = render;
    writer->bits = table->bits;
    writer->mask = table->mask;
    for (alloc_stage stage = 0; stage < ALLOC_STAGES; stage++) {
        alloc_edits *edits = &writer->edits[stage];
        *edits = table->edits[stage];
        table->edits[stage] = (alloc_edits){0};
        if (!platter_alloc_table_sort(edits))
            return platter_fail(
                error,
                _("the volume is damaged: two files share a cluster; mend it with fsck first"));
        writer->origins[stage] =
            (platter_origin){NULL, "FAT", UINT64_MAX, &writer->supplier, stage};
    }
    table->writer = writer;
    return true;
}

/* Where the FATs differ, the other may be the good one: it must not be overwritten, and what the
 * first calls free may hold a file. */
bool platter_alloc_table_check_copies(alloc_table *table, uint64_t start, uint64_t end,
                                      platter_error *error)
{
    for (uint64_t copy = 1, differs_at; copy < table->copies; copy++) {
        if (!platter_alloc_table_compare(table, copy, start, end, &differs_at, error))
            return false;
        if (differs_at < end)
            return platter_fail(
                error, _("the volume is damaged: its FATs differ; mend it with fsck first"));
    }
    return true;
}

/* Plans the bytes from `start` to `end` of every copy. */
static bool plan_span(alloc_table *table, alloc_stage stage, uint64_t start, uint64_t end,
                      platter_plan *plan, platter_error *error)
{
    if (!platter_alloc_table_check_copies(table, start, end, error))
        return false;
    for (uint64_t at = start; at < end; at += SECTOR) {
        const uint8_t *page = platter_alloc_table_page(table, at / ALLOC_PAGE_BYTES, error);
        if (page == NULL)
            return false;
        if (all_zero(page + at % ALLOC_PAGE_BYTES, SECTOR))
            continue;
        old_sector *old = PLATTER_APPEND(&table->writer->old[stage]);
        if (old == NULL)
            return platter_fail_memory(error);
        old->offset = at;
        memcpy(old->bytes, page + at % ALLOC_PAGE_BYTES, SECTOR);
    }
    for (uint64_t copy = 0; copy < table->copies; copy++) {
        uint64_t at = 0;
        for (size_t i = 0; i < table->extents.count; at += table->extents.items[i++].length) {
            const alloc_extent *extent = &table->extents.items[i];
            const uint64_t from = MAX(at, start), to = MIN(at + extent->length, end);
            if (from < to)
                platter_plan_add(
                    plan, (platter_step){.kind = PLATTER_STEP_GENERATE,
                                         .offset = table->region.offset_bytes + extent->offset +
                                                   copy * table->size_bytes + (from - at),
                                         .length = to - from,
                                         .source_offset = from,
                                         .origin = &table->writer->origins[stage]});
        }
    }
    return true;
}

bool platter_alloc_table_plan(alloc_table *table, alloc_stage stage, platter_plan *plan,
                              platter_error *error)
{
    if (table->writer == NULL && !start_writer(table, plan, error))
        return false;
    const alloc_edits *edits = &table->writer->edits[stage];
    uint64_t start = 0, end = 0;
    for (size_t i = 0; i < edits->count; i++) {
        const alloc_edit *edit = &edits->items[i];
        const uint64_t from = round_down((uint64_t)edit->first * table->bits / 8, SECTOR);
        if (from > end) {
            if (!plan_span(table, stage, start, end, plan, error))
                return false;
            start = from;
        }
        end = round_up(divide_up(((uint64_t)edit->first + edit->count) * table->bits, 8), SECTOR);
    }
    return plan_span(table, stage, start, end, plan, error);
}
