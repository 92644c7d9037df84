/* The operations of exFAT that have files of their own. */
#ifndef PLATTER_FS_EXFAT_PARTS_H
#define PLATTER_FS_EXFAT_PARTS_H

#include "fs/kinds.h"
#include "fs/structure.h"

extern const struct platter_files_ops platter_exfat_files_ops;
bool platter_exfat_inspect(structure *current, const platter_region *region,
                           const platter_volume *volume, const char *name, platter_error *error);
const platter_field *platter_exfat_slot_fields(uint32_t slot, uint32_t slot_count);
bool platter_exfat_check(const platter_region *region, uint32_t codepage,
                         platter_findings *findings, platter_plan *repairs, platter_error *error);

bool platter_exfat_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                          platter_error *error);

#endif
