/* The free space of an ext2, ext3 or ext4 volume. */
#ifndef PLATTER_FS_EXT_MAP_H
#define PLATTER_FS_EXT_MAP_H

#include "platter/fs/row.h"

bool platter_ext_map(const platter_region *region, const platter_volume *volume,
                     platter_spans *free_space, platter_error *why);

#endif
