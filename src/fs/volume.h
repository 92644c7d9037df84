/* Recognising and wiping a volume. */
#ifndef PLATTER_FS_VOLUME_PRIVATE_H
#define PLATTER_FS_VOLUME_PRIVATE_H

#include "disk/probe.h"
#include "fs/exfat.h"
#include "fs/fat.h"
#include "platter/fs/volume.h"

/* With `thorough` it also reads the root directory and counts the free space. */
bool platter_volume_probe(const platter_region *region, uint32_t codepage, bool thorough,
                          platter_volume *volume, platter_error *error);
/* Whether what is here shows that the table counts in sectors of this size. */
bool platter_volume_confirms_sector_size(const platter_region *region, const uint8_t *sector,
                                         uint32_t sector_bytes);
/* Plans the erasure of the signatures that were found in the region. */
bool platter_volume_wipe(platter_plan *plan, const platter_region *region,
                         const platter_signatures *found, platter_error *error);

/* Never NULL: a kind that platter does not know has operations that are all NULL. */
const platter_fs_ops *platter_volume_ops(const platter_volume *volume);

#endif
