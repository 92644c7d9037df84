/* What the two halves of the FAT check share. */
#ifndef PLATTER_FS_FAT_CHECK_H
#define PLATTER_FS_FAT_CHECK_H

#include "fs/fat/entries.h"
#include "platter/fs/findings.h"

/* Follows every file and folder, and sets a bit in `owned` for each cluster that they reach. */
bool platter_fat_check_tree(platter_files *files, uint8_t *owned, platter_findings *findings,
                            platter_error *error);

static inline bool is_owned(const uint8_t *owned, uint32_t cluster)
{
    return owned[cluster / 8] >> cluster % 8 & 1;
}

#endif
