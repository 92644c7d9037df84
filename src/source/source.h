/* Files and folders on this machine, scanned so that they can be copied to a volume. */
#ifndef PLATTER_SOURCE_H
#define PLATTER_SOURCE_H

#include "disk/plan.h"
#include "platter/source/attributes.h"

enum { PLATTER_DEPTH_MAX = 128 }; /* folders within folders */

typedef struct platter_source platter_source;

struct platter_source {
    platter_origin origin;
    int64_t modified;
    platter_source *children; /* sorted by name, whatever order the folder gave */
    uint32_t child_count;
    bool is_folder;
    uint8_t attributes; /* FAT's read-only, hidden and system */
};

/* Follows links. Fails, naming the file, on a link loop, anything that is neither file nor
 * folder, or a file that cannot be read. `image` names the disk being written. */
platter_source *platter_source_scan(const char *path, const char *image,
                                    const char *const *excludes, platter_error *error);
/* A pattern stands for a name or, if it has slashes, for the end of a path. `excludes` may be NULL.
 */
bool platter_source_is_excluded(const char *const *excludes, const char *folder, const char *name);
/* Takes a platter_source; the type suits platter_plan_own(). */
void platter_source_free(void *source);
/* The last name in the path that was scanned, or NULL for a path such as "dir/." that has none. */
const char *platter_source_name(const platter_source *source);
/* Puts the file's path before the error's message, and returns false. */
bool platter_source_blame(const platter_source *source, platter_error *error);

/* The child of this name, in any letter case, or NULL. `folder` may be NULL. */
const platter_source *platter_source_child(const platter_source *folder, const char *name);

#endif
