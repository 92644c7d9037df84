/* Copying files between this machine and a volume. */
#ifndef PLATTER_COPY_H
#define PLATTER_COPY_H

#include "platter/base/paths.h"
#include "platter/disk/change.h"
#include "platter/fs/files.h"

/* Copies sources to `path` as cp would: into it if it is a folder or ends in a slash. A source of
 * "-" is standard input. `excludes` may be NULL. */
bool platter_plan_put(platter_files *files, const char *const *sources, size_t count,
                      const char *path, const char *const *excludes, platter_change *change,
                      platter_error *error);

/* Adds the paths on the volume that a pattern with * and ? stands for, and fails if there is none.
 * A path without them is added as it is. */
bool platter_job_match(platter_files *files, const char *pattern, platter_paths *paths,
                       platter_error *error);
/* These plan the whole change. Moving takes `to` as putting takes `path`. */
bool platter_job_remove(platter_files *files, const platter_paths *paths, bool recursive,
                        platter_notes *notes, platter_error *error);
bool platter_job_rename(platter_files *files, const platter_paths *paths, const char *to,
                        platter_notes *notes, platter_error *error);
bool platter_job_attribute(platter_files *files, const platter_paths *paths, uint8_t set,
                           uint8_t clear, platter_notes *notes, platter_error *error);
/* Splits `path` into a folder, which the caller frees, and a name; that is NULL if `count` things
 * are to go into `path` itself. */
char *platter_job_destination(platter_files *files, const char *path, size_t count,
                              const char **name, platter_error *error);
/* Copies a file or a tree out. Nothing is written outside `destination`, whatever names the
 * volume holds, and never over a disk. It copies all that it can; see `problems` in platter_walk.
 */
bool platter_job_get(platter_files *files, const platter_disk *disk, const char *path,
                     const char *destination, platter_notes *problems, platter_error *error);

#endif
