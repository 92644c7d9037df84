/* What the formatters share. */
#ifndef PLATTER_FS_FS_PRIVATE_H
#define PLATTER_FS_FS_PRIVATE_H

#include "disk/plan.h"
#include "platter/fs/fs.h"

const char *platter_fs_name(platter_fs fs); /* "fat16" */

/* The MBR type for such a volume. */
uint8_t platter_fs_type_code(platter_fs fs, uint64_t sector_count, bool beyond_chs);

/* False only for an MBR type that promises another file system. */
bool platter_fs_suits_code(uint8_t code, platter_fs fs, uint64_t sector_count);

/* Where a new volume goes, as its boot sector must describe it. */
typedef struct {
    platter_region region;
    uint32_t sector_bytes;
    uint64_t hidden_sectors; /* those before it on the disk */
    platter_geometry geometry;
    bool geometry_given; /* by the user, so a floppy's own does not replace it */
    bool in_table;
    platter_word subject; /* for messages: "partition 1" */
} platter_mkfs_target;

/* The serial number that was asked for, or a new one. */
uint32_t platter_fs_serial(const platter_mkfs_target *target, const platter_fs_options *options,
                           const platter_stamp *stamp);

#endif
