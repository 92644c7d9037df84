/* Disks: one interface over image files, block devices, memory and pending plans. */
#ifndef PLATTER_DISK_H
#define PLATTER_DISK_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"
#include "platter/base/spans.h"

enum { PLATTER_SECTOR_MIN = 512, PLATTER_SECTOR_MAX = 4096 };

typedef struct platter_disk platter_disk;
typedef struct platter_disk_ops platter_disk_ops;
typedef struct platter_plan platter_plan;

struct platter_disk {
    const platter_disk_ops *ops;
    const char *name; /* as the user gave it */
    int fd;           /* -1 unless a file or device is behind it */
    uint64_t size_bytes;
    uint32_t footer_bytes;       /* a fixed VHD's footer, which follows `size_bytes` */
    uint32_t footer_geometry[3]; /* the cylinders, heads and sectors that it gives */
    uint32_t sector_bytes;
    bool sector_size_known;      /* a device or the user said so; an image does not tell */
    uint64_t grain_bytes;        /* the device's preferred unit of alignment, or 0 */
    uint64_t grain_offset_bytes; /* where the first such unit starts */
    bool is_device;
    bool is_partition;     /* a device such as sdb1 */
    char parent_node[128]; /* the whole disk of such a partition */
    uint64_t start_lba;    /* of such a partition on its parent */
    uint64_t parent_bytes; /* the size of that; of any other device, its own */
    bool is_new;           /* an image being made, which has no name on disk until it is whole */
    struct platter_bad_sectors *bad_sectors; /* NULL unless a file or device is behind it */
    struct platter_online *online;           /* NULL unless it is open beside partitions in use */
    char model[64];
    char identity[256];         /* of an image under any name; of a device, that of its reader */
    char read_only_reason[512]; /* empty if it can be written */
};

/* A stretch of a disk, such as a partition. */
typedef struct {
    platter_disk *disk;
    uint64_t offset_bytes;
    uint64_t size_bytes;
} platter_region;

typedef enum {
    PLATTER_OPEN_READ,
    PLATTER_OPEN_WRITE,
    PLATTER_OPEN_WRITE_OR_READ, /* falls back to reading, and sets read_only_reason */
} platter_open_mode;

typedef struct {
    platter_open_mode mode;
    uint32_t sector_bytes; /* 0: the device's own, or 512 */
    bool raw;              /* take an image as plain bytes, whatever format it is in */
    bool online;           /* also if some of its partitions are in use, which are then spared */
} platter_open_options;

/* Accepts NULL. `error` may be NULL where a failure is already being reported. */
bool platter_disk_close(platter_disk *disk, platter_error *error);

bool platter_disk_check_sector_size(uint64_t sector_bytes, platter_error *error);

#endif
