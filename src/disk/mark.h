/* The mark that stands in a volume's first sector while a change to the volume is under way.
 *
 * Disks keep it, so none of this may ever change. Version 1 is the text alone. Version 2 adds, as
 * little-endian u64 from byte 128 on, the version and then the fields of platter_mark in their
 * order, and at 248 platter_checksum_hash() of all before. The rest of the sector may be an EBR. */
#ifndef PLATTER_DISK_MARK_H
#define PLATTER_DISK_MARK_H

#include "disk/disk.h"

enum { PLATTER_MARK_BYTES = 256 };
enum {
    PLATTER_MARK_CHANGE,
    PLATTER_MARK_MOVE,
    PLATTER_MARK_RESIZE,
    PLATTER_MARK_FLASH,
    PLATTER_MARK_TEST
};

/* Offsets are on the disk that was changed. */
typedef struct {
    uint64_t kind;
    uint64_t from, to, size_bytes; /* of a partition that moves; a resize has only the first */
    uint64_t log_id;               /* 0 unless the move keeps a log on the disk; and then: */
    uint64_t log_offset, log_bytes;
    uint64_t sequence; /* the checkpoint, as a record would have it */
    platter_span window;
    uint64_t done_bytes, total_bytes;
} platter_mark;

/* Where a move keeps its log; see undo/log.h. Records store it, as u64 in this order. */
typedef struct {
    uint64_t id; /* 0: there is none */
    uint64_t from, to, size_bytes, head_bytes;
    uint64_t log_bytes;
    uint64_t first, last; /* its offsets before the data moves, and after; often the same */
    uint64_t rest;        /* 0, or one that the data never touches */
    uint64_t staging,
        window_bytes;     /* two slots of that size, for windows longer than the distance */
    uint64_t total_bytes; /* that move */
} platter_move_log;

bool platter_is_under_way(const uint8_t *sector);
/* Sets the first PLATTER_MARK_BYTES. */
void platter_mark_encode(const platter_mark *mark, uint8_t *sector);
/* False if it is no mark. One of another version reads as a change of no known kind. */
bool platter_mark_decode(const uint8_t *sector, platter_mark *mark);
/* The same from the disk; also false if the sector cannot be read. */
bool platter_mark_read(platter_disk *disk, uint64_t offset, platter_mark *mark);
/* The mark of a move that has not begun or, with `complete`, whose data has all moved. */
platter_mark platter_mark_of_log(const platter_move_log *log, bool complete);
/* Whether the mark lies where its move put it, and not in a copy at another offset. */
bool platter_mark_is_in_place(const platter_mark *mark, uint64_t offset);
/* Whether the volume is one that the user means to keep. What a flash has left is of no use. */
bool platter_mark_holds_files(const platter_mark *mark, bool is_on_partition);
/* Of several on a disk, the highest is the one to deal with first; at least 1. */
int platter_mark_urgency(const platter_mark *mark, bool is_on_partition);
/* What was cut off, and the command that mends it. */
void platter_mark_describe(const platter_mark *mark, char *text, size_t capacity);

#endif
