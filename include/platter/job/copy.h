/* Finding files on a volume, and copying them to this machine. */
#ifndef PLATTER_COPY_H
#define PLATTER_COPY_H

#include "platter/base/notes.h"
#include "platter/base/paths.h"
#include "platter/fs/files.h"

/* Adds the paths on the volume that a pattern with * and ? stands for, and fails if there is none.
 * A path without them is added as it is. */
bool platter_job_match(platter_files *files, const char *pattern, platter_paths *paths,
                       platter_error *error);
/* Copies a file or a tree out. Nothing is written outside `destination`, whatever names the
 * volume holds, and never over a disk. It copies all that it can; see `problems` in platter_walk.
 */
bool platter_job_get(platter_files *files, const platter_disk *disk, const char *path,
                     const char *destination, platter_notes *problems, platter_error *error);

#endif
