/* The parts of planning a move. */
#ifndef PLATTER_JOB_MOVE_H
#define PLATTER_JOB_MOVE_H

#include "job/reshape.h"

typedef struct {
    platter_planner *job;
    platter_place place;
    platter_draft draft;
    uint64_t from, to; /* its start, in bytes */
    platter_head head;
    uint64_t spare_offset; /* of a spare boot sector beyond the head, or 0 */
    uint8_t spare[PLATTER_SECTOR_MIN];
    platter_spans free_space, cargo, remnants;
    platter_move_log log;
} moving;

/* move.c */
/* All of the partition but its head and its spare boot sector. */
platter_spans platter_move_body(const moving *state);
void platter_move_find_cargo(moving *state, const platter_spans *written);
/* Zeroes what holds nothing. */
void platter_move_clear(platter_plan *plan, uint64_t offset, uint64_t length);
bool platter_move_plan_steps(const moving *state, platter_change *change, platter_error *error);

/* move_log.c */
/* Finds the cargo and, if there is room, gives `state->log` its id and its places. */
bool platter_move_place_log(moving *state, platter_error *error);
bool platter_move_plan_with_log(const moving *state, platter_error *error);

/* move_room.c */
/* What decides where the log of a move can lie. */
typedef struct {
    const platter_spans *free_space, *cargo; /* of the partition, where it is */
    const platter_spans *taken;              /* by the table, old or new, and by the heads */
} platter_move_space;

/* Fills in the places of a log that has its other figures. False if there is no room. If it
 * `*travels` with the data, all of the partition must be moved. */
bool platter_move_find_room(platter_move_log *log, const platter_move_space *space, bool *travels);

#endif
