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
    uint64_t written_end;    /* of the last write that was chosen */
    unsigned pause, backoff; /* in pieces: until comparing is tried again, and the next such wait */
    bool has_paid;           /* comparing the last piece did */
} stream_comparison;

/* The next piece, which must fit the step. */
bool platter_stream_take(const platter_step *step, platter_piece *piece, platter_error *error);
/* Finds the blocks of a piece that the disk does not have already. Holes are not read. */
bool platter_stream_compare(stream_comparison *state, uint64_t offset, const uint8_t *bytes,
                            size_t length, platter_error *error);
/* Leaves in `differing` what is to be written of a piece. For a device that may be more: neighbours
 * are joined, and while comparing saves less time than it takes, it is all. What lies in `to_save`
 * is always compared, and joining takes no more of that than `*spare_bytes`, which it counts down.
 */
bool platter_stream_choose(stream_comparison *state, const platter_piece *piece,
                           const platter_spans *to_save, uint64_t *spare_bytes,
                           platter_error *error);
/* With no total where the size is unknown: an image packs too unevenly for an estimate. */
bool platter_stream_tell(const platter_watcher *watcher, platter_phase phase,
                         const platter_stream *stream, uint64_t done, platter_error *error);
/* Goes through a stream without writing, and counts the old bytes in `set` that it would replace,
 * up to `most`. */
bool platter_stream_count(const platter_step *step, platter_disk *disk, const platter_spans *set,
                          uint64_t most, const platter_watcher *watcher, uint64_t *count,
                          platter_error *error);

#endif
