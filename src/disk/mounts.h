/* Reading the kernel's list of mounts. */
#ifndef PLATTER_DISK_MOUNTS_H
#define PLATTER_DISK_MOUNTS_H

#include <stdbool.h>
#include <stdio.h>

typedef struct {
    char number[32], point[1024], type[64], source[1024], options[4096];
} platter_mount;

/* The next line of a mountinfo file, which may be NULL. */
bool platter_mount_next(FILE *mounts, platter_mount *mount);
/* The kernel writes white space in paths as three octal digits. */
char *platter_mount_unescape(char *path);

#endif
