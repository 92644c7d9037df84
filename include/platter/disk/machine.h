/* The machine's disks, who uses them, and what the kernel knows of their partitions.
 * `root` is the folder that holds sys, proc and dev: "" on the running system. */
#ifndef PLATTER_MACHINE_H
#define PLATTER_MACHINE_H

#include <sys/stat.h>

#include "platter/base/list.h"
#include "platter/disk/disk.h"

enum { PLATTER_USER_BYTES = 400 };

typedef struct {
    char path[512];
    char model[64];
    uint64_t size_bytes;
    bool removable;
    bool read_only;
    char user[PLATTER_USER_BYTES]; /* "sdb1 is mounted on /mnt", or empty */
} platter_drive;

typedef PLATTER_LIST(platter_drive) platter_drives;

/* Lists whole disks that have a medium, by name, without opening any. */
bool platter_machine_list(const char *root, platter_drives *drives, platter_error *error);

#endif
