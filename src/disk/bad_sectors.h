/* Sectors that cannot be read. */
#ifndef PLATTER_DISK_BAD_SECTORS_H
#define PLATTER_DISK_BAD_SECTORS_H

#include "disk/disk.h"
#include "platter/base/notes.h"

typedef enum {
    PLATTER_BAD_FAILS,        /* the read, with an error that names the sector */
    PLATTER_BAD_IS_ZEROS,     /* unless the whole disk has stopped answering */
    PLATTER_ALL_BAD_IS_ZEROS, /* even then */
} platter_tolerance;

/* A file or a device has one, and its views share that. */
typedef struct platter_bad_sectors {
    platter_tolerance tolerance;
    platter_spans now; /* that have not been written since; none is asked for twice */
    platter_spans ever;
    uint64_t good_offset; /* of a sector that could be read */
    uint64_t run_bytes;   /* that were bad since the last good one */
    bool is_dead;
} platter_bad_sectors;

/* Gives what it was before. */
platter_tolerance platter_disk_tolerate(platter_disk *disk, platter_tolerance tolerance);
/* Those that have been met, and not written since. */
const platter_spans *platter_disk_bad_sectors(const platter_disk *disk);
/* Fails, naming the first of those between the two, if there is any. */
bool platter_disk_check_readable(const platter_disk *disk, uint64_t start, uint64_t end,
                                 platter_error *error);
/* Adds a warning for each stretch, up to a few. `format` takes its first and last sector. */
void platter_bad_sectors_warn(const platter_spans *set, uint32_t sector_bytes, const char *format,
                              platter_notes *notes);

/* For file.c, after the usual way has failed with EIO. They go past the kernel's cache. */
bool platter_bad_sectors_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                              platter_error *error);
/* Sets errno on failure. */
bool platter_bad_sectors_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes,
                               size_t length);
/* After any write. */
void platter_bad_sectors_heal(platter_disk *disk, uint64_t offset, uint64_t length);

#endif
