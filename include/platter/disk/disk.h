/* Disks: one interface over image files, block devices, memory and pending plans. */
#ifndef PLATTER_DISK_H
#define PLATTER_DISK_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"
#include "platter/base/spans.h"

enum { PLATTER_SECTOR_MIN = 512, PLATTER_SECTOR_MAX = 4096 };

typedef struct platter_disk platter_disk;

/* A back end. Only the executor calls the operations that write. */
typedef struct {
    bool (*read)(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                 platter_error *error);
    bool (*write)(platter_disk *disk, uint64_t offset, const uint8_t *bytes, size_t length,
                  platter_error *error);
    bool (*zero)(platter_disk *disk, uint64_t offset, uint64_t length, platter_error *error);
    bool (*flush)(platter_disk *disk, platter_error *error);
    bool (*resize)(platter_disk *disk, uint64_t size_bytes, platter_error *error);
    /* Optional: the first stretch at or after `offset` that may hold more than zeros. */
    void (*find_data)(platter_disk *disk, uint64_t offset, uint64_t *start, uint64_t *end);
    /* Releases the back end's state and the disk itself. */
    bool (*close)(platter_disk *disk, platter_error *error);
} platter_disk_ops;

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
} platter_open_options;

/* Opens an image file or a block device. `path` must outlive the disk. */
platter_disk *platter_disk_open(const char *path, const platter_open_options *options,
                                platter_error *error);
/* A sparse image that appears at `path` only when the executor has filled it. With
 * PLATTER_OPEN_READ nothing is made: it is a blank disk to plan against. */
platter_disk *platter_disk_create(const char *path, uint64_t size_bytes,
                                  const platter_open_options *options, platter_error *error);
/* A disk over the caller's buffer or, where that is NULL, a read-only one of zeros. */
platter_disk *platter_disk_memory(uint8_t *bytes, uint64_t size_bytes, platter_error *error);
/* A read-only view of `real` in which bad sectors read as zeros, and are added to `unreadable`. */
platter_disk *platter_disk_tolerant(platter_disk *real, platter_spans *unreadable,
                                    platter_error *error);
/* Accepts NULL. `error` may be NULL where a failure is already being reported. */
bool platter_disk_close(platter_disk *disk, platter_error *error);

/* For a disk that has been open a while: fails if it has come into use since. */
bool platter_disk_check_unused(const platter_disk *disk, platter_error *error);
/* Makes a VHD's footer part of the disk, so that a plan can replace the whole image. */
void platter_disk_expose_footer(platter_disk *disk);

bool platter_disk_read(platter_disk *disk, uint64_t offset, void *bytes, size_t length,
                       platter_error *error);
/* Narrows [*offset, limit) to its first stretch that may hold data; false if there is none. */
bool platter_disk_find_data(platter_disk *disk, uint64_t *offset, uint64_t limit, uint64_t *end);
/* Takes the holes, and what lies past the end, out of a tidy set. */
void platter_disk_keep_data(platter_disk *disk, platter_spans *set);
uint64_t platter_disk_sectors(const platter_disk *disk);
bool platter_disk_check_sector_size(uint64_t sector_bytes, platter_error *error);

platter_region platter_region_whole(platter_disk *disk);
/* The given sectors, cut short where the disk ends. */
platter_region platter_region_of(platter_disk *disk, uint64_t start_lba, uint64_t sector_count);
bool platter_region_read(const platter_region *region, uint64_t offset, void *bytes, size_t length,
                         platter_error *error);

#endif
