/* Making room for a partition by moving others, or itself. */
#ifndef PLATTER_JOB_ROOM_H
#define PLATTER_JOB_ROOM_H

#include "job/reshape.h"
#include "table/room.h"

/* Starts a request with what the disk allows. `reasons` may be NULL, and gets as obstacles why a
 * partition must stay. Fails on a table whose free space is not to be trusted. */
bool platter_room_survey(const platter_survey *survey, platter_room_request *request,
                         platter_notes *reasons, platter_error *error);
/* The alignment that the partitions have, where the user has given none. */
platter_alignment platter_room_alignment(const platter_survey *survey,
                                         const platter_settings *settings);
/* Stacks the layer, if one is needed, after which a partition can be placed as `wanted` is. */
bool platter_room_make_way(platter_layer **top, platter_planner *planner,
                           const platter_partition *wanted, platter_error *error);
/* Stacks the moves, and adds what they copy to `*copied_bytes`. */
bool platter_room_stack(platter_layer **top, platter_planner *planner, const platter_room *room,
                        uint64_t *copied_bytes, platter_error *error);

/* Stacks all that must come before `wanted` gets its size, which may be PLATTER_MOST, and fills in
 * its place. Number 0 is a new partition, and `logical` then says that it must be one. */
bool platter_task_make_room(task *self, platter_partition *wanted, bool must_be_primary,
                            platter_error *error);
/* Afterwards: shows the disk as `before` has it and as the draft does. */
void platter_task_show_room(task *self, const platter_table *before);

/* room_advice.c */
/* Adds what --make-room could do to a refusal of this size. */
void platter_room_advise(const platter_survey *survey, uint32_t number, uint64_t sector_count,
                         platter_error *error);
/* Fails, and adds as obstacles the partitions that could give what is short. */
bool platter_room_refuse(const platter_planner *planner, const platter_room_request *request,
                         uint64_t sector_count, platter_error *error);

#endif
