/* What resizing and moving share. */
#ifndef PLATTER_JOB_RESHAPE_PARTS_H
#define PLATTER_JOB_RESHAPE_PARTS_H

#include "platter/job/reshape.h"

/* It holds the marks by which any file system is recognised, and the spare boot sectors near them.
 */
#define HEAD_BYTES (UINT64_C(128) << 10)

/* Finds a partition that nothing else has a claim on. `place->volume` is NULL for an extended one.
 */
bool platter_reshape_find(const platter_survey *survey, uint32_t number, platter_place *place,
                          platter_error *error);
/* Plans what makes a dirty volume clean, and says so. */
bool platter_reshape_recover(platter_planner *job, const platter_place *place,
                             platter_error *error);
/* Plans the volume's steps, under a mark. The caller reveals `*head`, if it has a length. */
bool platter_reshape_volume(platter_planner *job, const platter_place *place, uint64_t size_bytes,
                            platter_head *head, platter_fs *fs, platter_error *error);
/* Gives a FAT partition the type for its new place and file system, if it had one of theirs. */
void platter_reshape_retype(platter_table *table, uint32_t number, platter_fs fs);

#endif
