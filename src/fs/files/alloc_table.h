/* An array of small entries on a volume: a FAT, or exFAT's bitmap. Reads see the disk. Edits are
 * kept as runs and become bytes only while the plan is applied, so their memory does not grow
 * with the size of the files. */
#ifndef PLATTER_FS_FILES_ALLOC_TABLE_H
#define PLATTER_FS_FILES_ALLOC_TABLE_H

#include "disk/plan.h"

/* Each stage is durable before the next starts. */
typedef enum {
    ALLOC_CLAIM,   /* new chains, which nothing leads to yet */
    ALLOC_JOIN,    /* links from old chains to new */
    ALLOC_RELEASE, /* chains that nothing leads to any more */
    ALLOC_STAGES,
} alloc_stage;

typedef struct {
    uint32_t first, count;
    uint32_t value;
    bool chained; /* each entry names the next, and only the last holds `value` */
} alloc_edit;

typedef PLATTER_LIST(alloc_edit) alloc_edits;

typedef struct {
    uint64_t offset, length;
} alloc_extent;

enum { ALLOC_PAGE_BYTES = 16384, ALLOC_CACHE_PAGES = 64 };

typedef struct {
    platter_region region;
    uint32_t bits;                      /* 1, 12, 16 or 32 */
    uint32_t mask;                      /* the bits of an entry that are ours to read and change */
    PLATTER_LIST(alloc_extent) extents; /* where it lies on the volume */
    uint64_t size_bytes;
    uint32_t copies; /* each follows the one before */
    alloc_edits edits[ALLOC_STAGES];
    uint8_t *cache;
    uint64_t cached[ALLOC_CACHE_PAGES]; /* page number plus 1 */
    struct alloc_writer *writer;        /* belongs to the plan */
} alloc_table;

bool platter_alloc_table_extend(alloc_table *table, uint64_t offset, uint64_t length,
                                platter_error *error);
void platter_alloc_table_free(alloc_table *table);
/* The page's bytes, valid until the next call; NULL on failure. */
const uint8_t *platter_alloc_table_page(alloc_table *table, uint64_t page, platter_error *error);
/* The index must be within the table. */
bool platter_alloc_table_get(alloc_table *table, uint32_t index, uint32_t *value,
                             platter_error *error);
/* Where a copy of a FAT starts on the volume. */
uint64_t platter_alloc_table_copy_offset(const alloc_table *table, uint64_t copy);
/* Finds the first byte from `start` on in which a copy differs from the first, or gives `end`. It
 * skips the two reserved entries, whose flags systems keep only in the first. */
bool platter_alloc_table_compare(alloc_table *table, uint64_t copy, uint64_t start, uint64_t end,
                                 uint64_t *differs_at, platter_error *error);
/* Fails if any copy differs there. */
bool platter_alloc_table_check_copies(alloc_table *table, uint64_t start, uint64_t end,
                                      platter_error *error);
bool platter_alloc_table_set(alloc_table *table, alloc_stage stage, alloc_edit edit,
                             platter_error *error);
/* Puts edits in order; false if two of them overlap. */
bool platter_alloc_table_sort(alloc_edits *edits);
/* The first of the sorted edits that ends after entry `index`. */
size_t platter_alloc_table_seek(const alloc_edits *edits, uint64_t index);
/* Plans one stage's writes. No edits may be added after the first call. */
bool platter_alloc_table_plan(alloc_table *table, alloc_stage stage, platter_plan *plan,
                              platter_error *error);

#endif
