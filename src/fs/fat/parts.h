/* The operations of FAT that have files of their own. */
#ifndef PLATTER_FS_FAT_PARTS_H
#define PLATTER_FS_FAT_PARTS_H

#include "fs/kinds.h"
#include "fs/structure.h"

extern const struct platter_files_ops platter_fat_files_ops;
bool platter_fat_inspect(structure *current, const platter_region *region,
                         const platter_volume *volume, const char *name, platter_error *error);
const platter_field *platter_fat_slot_fields(uint32_t slot, uint32_t slot_count);
bool platter_fat_check(const platter_region *region, uint32_t codepage, platter_findings *findings,
                       platter_plan *repairs, platter_error *error);

/* Whether the rest of the volume bears out its boot sector, as the plan leaves both. */
bool platter_fat_fits(const platter_plan *trial, const platter_region *region, uint32_t codepage);
bool platter_fat_trace(const platter_clue *clue, platter_candidate *candidate);

bool platter_fat_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                        platter_error *error);

#endif
