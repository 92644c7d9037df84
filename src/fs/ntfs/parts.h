/* The little that platter reads of NTFS. */
#ifndef PLATTER_FS_NTFS_PARTS_H
#define PLATTER_FS_NTFS_PARTS_H

#include "fs/kinds.h"
#include "fs/replica.h"
#include "fs/structure.h"

typedef struct {
    uint32_t sector_bytes;
    uint64_t cluster_bytes;
    platter_geometry geometry;
    uint32_t hidden_sectors;
    uint64_t total_sectors; /* one fewer than the partition's: the backup boot sector follows */
    uint64_t mft_cluster, mirror_cluster;
    uint64_t record_bytes, index_bytes;
    uint64_t serial;
} ntfs_boot;

bool platter_ntfs_claims(const uint8_t *sector);
bool platter_ntfs_decode(const uint8_t *sector, ntfs_boot *boot, platter_error *error);
bool platter_ntfs_inspect(structure *current, const platter_region *region,
                          const platter_volume *volume, const char *name, platter_error *error);

bool platter_ntfs_measure(const platter_region *region, uint32_t codepage, platter_volume *volume,
                          platter_error *fault);
bool platter_ntfs_map(const platter_region *region, const platter_volume *volume,
                      platter_spans *free_space, platter_error *why);

extern const toolset platter_ntfs_tools;
/* Whether ntfs-3g's programs find it sound. */
bool platter_ntfs_check(replica *copy, platter_error *error);
bool platter_ntfs_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                         platter_error *error);

#endif
