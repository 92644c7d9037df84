/* Working beside partitions that are in use. */
#ifndef PLATTER_JOB_ONLINE_H
#define PLATTER_JOB_ONLINE_H

#include "job/task.h"

/* Each fails if a partition in use would be written to, or not stay as the kernel has it. */
bool platter_layers_spare_used(platter_job *job, platter_layer *top, platter_error *error);
/* As far as that shows without planning the draft. */
bool platter_draft_spare_used(const platter_job *job, const platter_draft *draft,
                              platter_error *error);
/* `then` is the disk as the undo would leave it. */
bool platter_undo_spare_used(platter_disk *then, platter_error *error);

#endif
