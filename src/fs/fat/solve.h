/* What the sizing engine settled on, for the code that explains it. */
#ifndef PLATTER_FS_FAT_SOLVE_H
#define PLATTER_FS_FAT_SOLVE_H

#include "fs/fat/ondisk.h"

typedef enum {
    FAT_FITS,
    FAT_TOO_FEW_CLUSTERS,
    FAT_TOO_MANY_CLUSTERS,
    FAT_TABLE_TOO_SHORT,
    FAT_FIELD_CLASH
} fat_verdict;

typedef struct {
    platter_fat_layout layout;
    platter_fat_layout plain; /* before any padding */
    fat_verdict verdict;
    const char *clash; /* for FAT_FIELD_CLASH */
    bool trimmed;      /* padded to get under the most clusters of its type */
    bool aligned;
    platter_fs usual_fs;
    uint32_t usual_cluster_sectors; /* from the tables; 0 where they have none */
} fat_solution;

/* On failure `solution` holds the attempt that came nearest to what was asked. */
bool platter_fat_search(const platter_mkfs_target *target, const platter_fs_options *options,
                        fat_solution *solution);
uint32_t platter_fat_fewest_clusters(platter_fs fs);
uint32_t platter_fat_most_clusters(platter_fs fs);

/* Works out the figures that follow from the others. */
void platter_fat_derive(platter_fat_layout *layout);
/* Sets the sectors per FAT to the fewest that serve. */
void platter_fat_size_table(platter_fat_layout *layout);

#endif
