/* Copying files between this machine and a volume. */
#ifndef PLATTER_COPY_H
#define PLATTER_COPY_H

#include "platter/disk/change.h"
#include "platter/fs/files.h"

/* Copies sources to `path` as cp would: into it if it is a folder or ends in a slash. */
bool platter_job_put(platter_files *files, const char *const *sources, size_t count,
                     const char *path, platter_change *change, platter_error *error);
/* Copies a file or a tree out. Nothing is written outside `destination`, whatever names the
 * volume holds, and never over a disk. It copies all that it can; see `problems` in platter_walk.
 */
bool platter_job_get(platter_files *files, const platter_disk *disk, const char *path,
                     const char *destination, platter_notes *problems, platter_error *error);

#endif
