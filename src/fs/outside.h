/* NTFS and ext4, made by mkntfs and mke2fs on a scratch file whose contents then join a plan. */
#ifndef PLATTER_OUTSIDE_H
#define PLATTER_OUTSIDE_H

#include "platter/fs/fs.h"

/* Whether the formatter is installed; if not, the error names its package. */
bool platter_outside_available(platter_fs fs, platter_error *error);
/* Checks the request without running anything. */
bool platter_outside_design(const platter_site *site, const platter_fs_options *options,
                            platter_notes *reasons, platter_error *error);
/* `from` is a folder to fill an ext4 volume from, or NULL. */
bool platter_outside_format(const platter_site *site, const platter_fs_options *options,
                            const char *from, const platter_stamp *stamp, platter_plan *plan,
                            platter_error *error);

typedef struct {
    uint32_t sector_bytes;
    uint64_t cluster_bytes;
    platter_geometry geometry;
    uint32_t hidden_sectors;
    uint64_t total_sectors; /* one fewer than the partition's: the backup boot sector follows */
    uint64_t mft_cluster, mirror_cluster;
    uint64_t record_bytes, index_bytes;
    uint64_t serial;
} platter_ntfs_boot;

bool platter_ntfs_claims(const uint8_t *sector);
bool platter_ntfs_decode(const uint8_t *sector, platter_ntfs_boot *boot, platter_error *error);
/* The size and the free space in an ext2, ext3 or ext4 superblock. */
bool platter_ext_measure(const platter_region *region, uint64_t *size_bytes, uint64_t *free_bytes);

#endif
