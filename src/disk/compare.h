/* Comparing a stream with the disk that it is to go on. */
#ifndef PLATTER_DISK_COMPARE_H
#define PLATTER_DISK_COMPARE_H

#include "disk/plan.h"
#include "platter/base/progress.h"

/* Written last. It holds the tables, an ISO's descriptor and most file systems' superblocks. */
#define STREAM_HEAD_BYTES (68 * KIB)

typedef struct {
    const platter_step *step;
    platter_disk *disk;
    uint8_t *old;            /* room for a piece */
    platter_spans differing; /* in the current piece, by offset on the disk */
} stream_comparison;

/* The next piece, which must fit the step. */
bool platter_stream_take(const platter_step *step, platter_piece *piece, platter_error *error);
/* Finds the blocks of a piece that the disk does not have already. Holes are not read. */
bool platter_stream_compare(stream_comparison *state, uint64_t offset, const uint8_t *bytes,
                            size_t length, platter_error *error);
/* Where only the source's own size is known, the total is estimated from the part that is done. */
bool platter_stream_tell(const platter_watcher *watcher, platter_phase phase,
                         const platter_stream *stream, const platter_piece *piece, uint64_t done,
                         platter_error *error);
/* Goes through a stream without writing, and counts the old bytes in `set` that it would replace,
 * up to `most`. */
bool platter_stream_count(const platter_step *step, platter_disk *disk, const platter_spans *set,
                          uint64_t most, const platter_watcher *watcher, uint64_t *count,
                          platter_error *error);

#endif
