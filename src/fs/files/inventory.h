/* Laying a volume's files out anew, for another size, FAT or cluster size. What lies where the new
 * layout has a cluster for it stays there; the rest moves, and every chain is written afresh. */
#ifndef PLATTER_FS_FILES_INVENTORY_H
#define PLATTER_FS_FILES_INVENTORY_H

#include "fs/files/engine.h"
#include "fs/ops.h"

enum { CLUSTER_SHIFTS = 26 };

typedef enum { OWNER_FILE, OWNER_FOLDER, OWNER_BITMAP } owner_kind;

/* Something that has clusters. */
typedef struct {
    uint64_t old_first; /* its first cluster; 0 for a fixed root directory */
    uint64_t size_bytes;
    uint8_t *slots;                    /* a folder's */
    uint32_t extents_at, extent_count; /* where it lies now */
    uint32_t runs_at, run_count;       /* and where it will */
    uint8_t kind;
    uint8_t pin_order; /* from 1, the order of those that must be first and in one piece */
    bool is_root;
} cluster_owner;

/* The clusters of a new layout. Offsets are on the volume. */
typedef struct {
    uint64_t data_offset;
    uint32_t cluster_bytes, cluster_count;
    uint64_t root_offset; /* 0 where the root directory has clusters */
    uint32_t root_slots;
} grid;

typedef struct {
    const platter_resizing *job;
    platter_files *files;
    platter_stamp stamp;
    PLATTER_LIST(cluster_owner) owners; /* by first cluster */
    PLATTER_LIST(platter_span) extents;
    platter_runs runs;
    platter_spans bad; /* bytes on the volume; once it is settled, clusters counted from 0 */
    uint64_t need[CLUSTER_SHIFTS]; /* the clusters of each size that all but the root and the bitmap
                                      take */
    uint64_t used_bytes;
    uint32_t root_slots;
    bool has_bitmap;
    uint64_t taken; /* clusters, once it is settled */
} inventory;

/* The inventory must be freed even after a failure. */
bool platter_inventory_take(inventory *stock, const platter_resizing *job, platter_error *error);
void platter_inventory_free(inventory *stock);
cluster_owner *platter_inventory_find(const inventory *stock, uint64_t old_first);
bool platter_inventory_fits(const inventory *stock, const grid *layout);
/* The least size at which `fits` says yes, given that it does at the volume's own. */
uint64_t platter_inventory_least(const inventory *stock,
                                 bool (*fits)(const inventory *stock, uint64_t size_bytes));
/* What it costs to have these clusters in place of the old ones; the cheapest layout is taken. */
uint32_t platter_inventory_cost(const inventory *stock, const grid *layout);

/* Gives each cluster owner its clusters, and plans the moves. */
bool platter_inventory_settle(inventory *stock, const grid *layout, platter_plan *plan,
                              platter_error *error);
/* A cluster owner's new first cluster, and whether it needs no chain. */
uint32_t platter_owner_first(const inventory *stock, const cluster_owner *one);
bool platter_owner_is_unchained(const inventory *stock, const cluster_owner *one);
/* Plans the folders, once their entries have the new clusters. */
bool platter_inventory_plan_folders(const inventory *stock, const grid *layout, platter_plan *plan,
                                    platter_error *error);
/* Plans the FATs, and any bitmap. `table` gives their form and place, and is freed. */
bool platter_inventory_plan_tables(const inventory *stock, const grid *layout, alloc_table *table,
                                   uint32_t first_entry, platter_plan *plan, platter_error *error);

#endif
