/* An array of small entries on a volume: a FAT, or exFAT's bitmap. Reads see the disk. Edits are
 * kept as runs and become bytes only while the plan is applied, so their memory does not grow
 * with the size of the files. */
#ifndef PLATTER_FS_FILES_LEDGER_H
#define PLATTER_FS_FILES_LEDGER_H

#include "disk/plan.h"

/* Each stage is durable before the next starts. */
typedef enum {
    LEDGER_CLAIM,   /* new chains, which nothing leads to yet */
    LEDGER_JOIN,    /* links from old chains to new */
    LEDGER_RELEASE, /* chains that nothing leads to any more */
    LEDGER_STAGES,
} ledger_stage;

typedef struct {
    uint32_t first, count;
    uint32_t value;
    bool chained; /* each entry names the next, and only the last holds `value` */
} ledger_edit;

typedef PLATTER_LIST(ledger_edit) ledger_edits;

typedef struct {
    uint64_t offset, length;
} ledger_extent;

enum { LEDGER_PAGE_BYTES = 16384, LEDGER_CACHE_PAGES = 64 };

typedef struct {
    platter_region region;
    uint32_t bits;                       /* 1, 12, 16 or 32 */
    uint32_t mask;                       /* the bits of an entry that are ours to read and change */
    PLATTER_LIST(ledger_extent) extents; /* where it lies on the volume */
    uint64_t size_bytes;
    uint32_t copies; /* each follows the one before */
    ledger_edits edits[LEDGER_STAGES];
    uint8_t *cache;
    uint64_t cached[LEDGER_CACHE_PAGES]; /* page number plus 1 */
    struct ledger_writer *writer;        /* belongs to the plan */
} ledger;

bool platter_ledger_extend(ledger *table, uint64_t offset, uint64_t length, platter_error *error);
void platter_ledger_free(ledger *table);
/* The page's bytes, valid until the next call; NULL on failure. */
const uint8_t *platter_ledger_page(ledger *table, uint64_t page, platter_error *error);
/* The index must be within the table. */
bool platter_ledger_get(ledger *table, uint32_t index, uint32_t *value, platter_error *error);
/* Where a copy of a FAT starts on the volume. */
uint64_t platter_ledger_copy_offset(const ledger *table, uint64_t copy);
/* Finds the first byte from `start` on in which a copy differs from the first, or gives `end`. It
 * skips the two reserved entries, whose flags systems keep only in the first. */
bool platter_ledger_compare(ledger *table, uint64_t copy, uint64_t start, uint64_t end,
                            uint64_t *differs_at, platter_error *error);
/* Fails if any copy differs there. */
bool platter_ledger_check_copies(ledger *table, uint64_t start, uint64_t end, platter_error *error);
bool platter_ledger_set(ledger *table, ledger_stage stage, ledger_edit edit, platter_error *error);
/* Puts edits in order; false if two of them overlap. */
bool platter_ledger_sort(ledger_edits *edits);
/* The first of the sorted edits that ends after entry `index`. */
size_t platter_ledger_seek(const ledger_edits *edits, uint64_t index);
/* Plans one stage's writes. No edits may be added after the first call. */
bool platter_ledger_plan(ledger *table, ledger_stage stage, platter_plan *plan,
                         platter_error *error);

#endif
