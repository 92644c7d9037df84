/* Working beside partitions that are in use. */
#ifndef PLATTER_JOB_ONLINE_H
#define PLATTER_JOB_ONLINE_H

#include "disk/online.h"
#include "job/task.h"

/* Each fails if a partition in use would be written to, or not stay as the kernel has it. */
bool platter_layers_spare_used(platter_job *job, platter_layer *top, platter_error *error);
/* As far as that shows without planning the draft. */
bool platter_draft_spare_used(const platter_job *job, const platter_draft *draft,
                              platter_error *error);
/* `then` is the disk as the undo would leave it. */
bool platter_undo_spare_used(platter_disk *then, platter_error *error);
/* Whether they grow a partition in use, which undo cannot shrink until it is released. */
bool platter_layers_grow_used(const platter_job *job, const platter_layer *top);

/* grow_mounted.c */
/* Says what becomes of the volume in a partition in use that gets this size. */
void platter_plan_grow_mounted(platter_planner *job, const platter_place *place,
                               const platter_claim *claim, uint64_t size_bytes);
/* Whether they leave the volume of this partition, or with 0 of any, for the kernel to grow. */
bool platter_layers_grow_mounted(const platter_layer *top, uint32_t number);
/* Once the kernel knows the table. Says whether any has grown, and warns of each that has not. */
bool platter_job_grow_mounted(platter_job *job, const platter_layer *top);

#endif
