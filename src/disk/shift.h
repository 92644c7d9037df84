/* What the two parts of a shift share: moving the data, and keeping a move's log. */
#ifndef PLATTER_DISK_SHIFT_H
#define PLATTER_DISK_SHIFT_H

#include "disk/run.h"

/* Offsets are those that the data had before the change, also while it moves back. */
typedef struct {
    execution *run;
    undo_record *record; /* that takes the checkpoints, or NULL */
    platter_spans pending;
    uint64_t from, to; /* to add to a place, for where the data is and where it goes */
    uint64_t distance;
    bool ascending, back;
    uint64_t room_bytes; /* 0 unless windows go into the checkpoints */
    uint8_t *buffer;

    const platter_move_log *log; /* NULL unless the checkpoints are on the disk; and then: */
    const platter_spans *home;   /* all that the move moves */
    platter_mark mark;           /* the last checkpoint */
    uint8_t *log_copy;           /* read when it is first needed */
} shifting;

/* shift_log.c */
/* Shortens the window so that it stops short of the log, which it moves on if nothing is left. */
bool platter_shift_spare_log(shifting *state, platter_span *window, platter_error *error);
/* `length` bytes of the buffer are staged first. All before is flushed, and so is this. */
bool platter_shift_mark(shifting *state, platter_span window, size_t length, platter_error *error);
/* Puts the log where it lies once the data has moved, or has moved back. */
bool platter_shift_park_log(shifting *state, platter_error *error);

#endif
