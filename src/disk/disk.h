/* Opening, reading and viewing disks, and their back ends. */
#ifndef PLATTER_DISK_DISK_PRIVATE_H
#define PLATTER_DISK_DISK_PRIVATE_H

#include "platter/disk/disk.h"

/* On a device, fewer zeros are written like any other bytes. */
#define PLATTER_LONG_ZEROS_BYTES (UINT64_C(1) << 20)

/* A back end. Only the executor calls the operations that write. */
struct platter_disk_ops {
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
};

/* Opens an image file or a block device. `path` must outlive the disk. */
platter_disk *platter_disk_open(const char *path, const platter_open_options *options,
                                platter_error *error);
/* A sparse image that appears at `path` only when the executor has filled it. With
 * PLATTER_OPEN_READ nothing is made: it is a blank disk to plan against. */
platter_disk *platter_disk_create(const char *path, uint64_t size_bytes,
                                  const platter_open_options *options, platter_error *error);
/* A disk over the caller's buffer or, where that is NULL, a read-only one of zeros. */
platter_disk *platter_disk_memory(uint8_t *bytes, uint64_t size_bytes, platter_error *error);
/* A read-only disk that has the caller's bytes, and then zeros. */
platter_disk *platter_disk_start_only(const uint8_t *start, size_t length, uint64_t size_bytes,
                                      platter_error *error);
/* A read-only view of `real` in which bad sectors read as zeros, and are added to `unreadable`. */
platter_disk *platter_disk_tolerant(platter_disk *real, platter_spans *unreadable,
                                    platter_error *error);

/* `real`, but a sector that cannot be written is added to `skipped`, unless it is `needed` and
 * holds other bytes. Every write is flushed, so it is slow. */
platter_disk *platter_disk_forgiving(platter_disk *real, const platter_spans *needed,
                                     platter_spans *skipped, platter_error *error);
/* Another extent of the device that `own` is all or a part of, as a disk. What lies outside `own`
 * is read from `around`, the whole device, and cannot be written. Both must outlive it. */
platter_disk *platter_disk_window(platter_disk *own, platter_disk *around, platter_span extent,
                                  platter_error *error);
/* Of a partition on its device, in bytes; otherwise 0. */
uint64_t platter_disk_start(const platter_disk *disk);

/* For a disk that has been open a while: fails if it has come into use since. */
bool platter_disk_check_unused(const platter_disk *disk, platter_error *error);
/* The same for one that is to be copied, which a read-only mount does not disturb. */
bool platter_disk_check_still(const platter_disk *disk, platter_error *error);
/* Makes a VHD's footer part of the disk, so that a plan can replace the whole image. */
void platter_disk_expose_footer(platter_disk *disk);

bool platter_disk_read(platter_disk *disk, uint64_t offset, void *bytes, size_t length,
                       platter_error *error);
/* Narrows [*offset, limit) to its first stretch that may hold data; false if there is none. */
bool platter_disk_find_data(platter_disk *disk, uint64_t *offset, uint64_t limit, uint64_t *end);
/* Takes the holes, and what lies past the end, out of a normalised set. */
void platter_disk_keep_data(platter_disk *disk, platter_spans *set);
uint64_t platter_disk_sectors(const platter_disk *disk);

platter_region platter_region_whole(platter_disk *disk);
/* The given sectors, cut short where the disk ends. */
platter_region platter_region_of(platter_disk *disk, uint64_t start_lba, uint64_t sector_count);
bool platter_region_read(const platter_region *region, uint64_t offset, void *bytes, size_t length,
                         platter_error *error);

#endif
