/* Reading the records of the master file table, and the data that they point at. */
#ifndef PLATTER_FS_NTFS_MFT_H
#define PLATTER_FS_NTFS_MFT_H

#include "fs/ntfs/parts.h"

enum { NTFS_LOG = 2, NTFS_VOLUME = 3, NTFS_BITMAP = 6, NTFS_RECORD_MAX = 4096 };
enum { NTFS_VOLUME_INFORMATION = 0x70, NTFS_DATA = 0x80 };

/* Where the bytes of an attribute lie on the volume, in their own order. */
typedef struct {
    PLATTER_LIST(platter_span) runs;
    uint64_t size_bytes; /* that have been written */
    bool is_partial;     /* it has holes, or goes on in another record */
} ntfs_stream;

typedef struct {
    platter_region region;
    ntfs_boot boot;
    uint64_t cluster_count;
    ntfs_stream mft;
} ntfs_volume;

/* `volume->mft.runs.items` is the caller's to free, even after a failure. */
bool platter_ntfs_open(const platter_region *region, ntfs_volume *volume, platter_error *error);
bool platter_ntfs_read(const ntfs_volume *volume, const ntfs_stream *stream, uint64_t offset,
                       uint8_t *bytes, size_t length, platter_error *error);
/* Undoes the marks that show a torn write; false if they do. */
bool platter_ntfs_unfix(uint8_t *block, size_t length);
bool platter_ntfs_read_record(const ntfs_volume *volume, uint64_t number,
                              uint8_t bytes[NTFS_RECORD_MAX], platter_error *error);
/* The attribute after `last`, or with NULL the first. NULL at the end, or at one that is unsound.
 */
const uint8_t *platter_ntfs_next_attribute(const ntfs_volume *volume, const uint8_t *bytes,
                                           const uint8_t *last);
/* The first without a name of this type, or NULL. */
const uint8_t *platter_ntfs_find_attribute(const ntfs_volume *volume, const uint8_t *bytes,
                                           uint32_t type);
/* Adds the runs of an attribute that is not resident. */
bool platter_ntfs_decode_runs(const ntfs_volume *volume, const uint8_t *attribute,
                              ntfs_stream *stream, platter_error *error);
/* The contents of a system file. */
bool platter_ntfs_open_stream(const ntfs_volume *volume, uint64_t number, ntfs_stream *stream,
                              platter_error *error);

/* Fails, naming the cure, if Windows has not finished with the volume. */
bool platter_ntfs_check_clean(const ntfs_volume *volume, platter_error *error);

/* An attribute that is not resident. */
typedef struct {
    uint64_t owner; /* the number of its file's first record */
    const uint8_t *record;
    uint32_t type;
    ntfs_stream stream;
} ntfs_attribute;

typedef bool ntfs_visitor(void *context, const ntfs_volume *volume, const ntfs_attribute *attribute,
                          platter_error *error);
/* Shows it all of them. Of a table so scattered that its own runs fill more than one record, only
 * the part that the first lists is read. */
bool platter_ntfs_visit(const ntfs_volume *volume, ntfs_visitor *visit, void *context,
                        platter_error *error);

#endif
