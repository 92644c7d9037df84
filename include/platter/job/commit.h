/* Carrying a change out, and taking it back. */
#ifndef PLATTER_COMMIT_H
#define PLATTER_COMMIT_H

#include "platter/disk/undo.h"
#include "platter/survey/survey.h"

/* Applies the plan. If the kernel cannot be told of new partitions, a warning is added. */
bool platter_change_commit(platter_change *change, platter_apply_options options,
                           platter_error *error);
/* Undoes the disk's last change, and tells the kernel. */
bool platter_change_undo(const platter_undo_store *store, platter_disk *disk,
                         const platter_undo_options *options, platter_notes *notes,
                         platter_error *error);

#endif
