/* What resizing and moving share. */
#ifndef PLATTER_JOB_RESHAPE_PARTS_H
#define PLATTER_JOB_RESHAPE_PARTS_H

#include "job/task.h"

/* It holds the marks by which any file system is recognised, and the spare boot sectors near them.
 */
#define HIDDEN_HEAD_BYTES (UINT64_C(128) << 10)

/* Each plans a whole change, which is safe under a power cut. */
bool platter_plan_resize(platter_planner *job, uint32_t number, uint64_t size_bytes,
                         platter_error *error);
/* The image itself, and on a disk without a table its volume. */
bool platter_plan_resize_disk(platter_planner *job, uint64_t size_bytes, platter_error *error);
bool platter_plan_move(platter_planner *job, uint32_t number, uint64_t start_bytes,
                       platter_error *error);
bool platter_plan_convert(platter_planner *job, platter_table_kind kind, platter_error *error);

/* The smallest that a partition, or with NULL the volume on a disk without a table, can be. */
bool platter_reshape_smallest(const platter_planner *job, const platter_partition *partition,
                              uint64_t *bytes, platter_error *error);
/* Finds a partition that nothing else has a claim on. `place->volume` is NULL for an extended one.
 */
bool platter_reshape_find(const platter_survey *survey, uint32_t number, platter_place *place,
                          platter_error *error);
/* The same for one that is to get this size, which one that is in use can if it is no less. */
bool platter_reshape_find_for(const platter_survey *survey, uint32_t number, uint64_t size_bytes,
                              platter_place *place, platter_error *error);
/* Plans what makes a dirty volume clean, and says so. */
bool platter_reshape_recover(platter_planner *job, const platter_place *place,
                             platter_error *error);
/* Plans the volume's steps, under a mark. The caller reveals `*head`, if it has a length. */
bool platter_reshape_volume(platter_planner *job, const platter_place *place, uint64_t size_bytes,
                            platter_head *head, platter_fs *fs, platter_error *error);
/* Gives a FAT partition the type for its new place and file system, if it had one of theirs. */
void platter_reshape_retype(platter_table *table, uint32_t number, platter_fs fs);

#endif
