/* Lists of paths, and reading a folder of this machine into one. */
#ifndef PLATTER_BASE_PATHS_H
#define PLATTER_BASE_PATHS_H

#include "platter/base/error.h"
#include "platter/base/list.h"

typedef PLATTER_LIST(char *) platter_paths;

bool platter_paths_add(platter_paths *paths, const char *folder, const char *name,
                       platter_error *error);
void platter_paths_free(platter_paths *paths);
/* Adds the names in a folder, sorted, without "." and "..". Gives a descriptor of the folder, which
 * the caller closes, or -1 with errno set. */
int platter_paths_list(platter_paths *names, int parent_fd, const char *path);

#endif
