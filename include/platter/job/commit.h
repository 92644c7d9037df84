/* Carrying a change out, and taking it back. */
#ifndef PLATTER_COMMIT_H
#define PLATTER_COMMIT_H

#include "platter/disk/undo.h"
#include "platter/survey/guide.h"
#include "platter/survey/survey.h"

/* Applies the plan. If the kernel cannot be told of new partitions, a warning is added. */
bool platter_change_commit(platter_change *change, platter_apply_options options,
                           platter_error *error);
/* Undoes the disk's last change, and tells the kernel. */
bool platter_change_undo(const platter_undo_store *store, platter_disk *disk,
                         const platter_undo_options *options, platter_notes *notes,
                         platter_error *error);

/* Call it before files are planned, so that they keep off what earlier steps need for undo. A
 * reproducible change must not depend on those, and saves what it overwrites instead. */
void platter_change_spare_history(platter_change *change, const platter_undo_store *store,
                                  const platter_stamp *stamp);

#endif
