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

/* Says who uses the device or image file that `status` describes, or any partition of it. */
bool platter_machine_find_user(const char *root, const struct stat *status,
                               char user[PLATTER_USER_BYTES]);

/* The same for an open image, by who else has it open. */
bool platter_machine_find_holder(const platter_disk *disk, char user[PLATTER_USER_BYTES]);
/* A FUSE mount of a relative name that ends as `path` does: all that shows of another user's. */
bool platter_machine_find_namesake(const char *path, char user[PLATTER_USER_BYTES]);

typedef struct {
    uint32_t number;
    uint64_t start_bytes;
    uint64_t size_bytes;
} platter_kernel_partition;

/* Makes the kernel's partitions of a device the given ones. */
bool platter_machine_announce(platter_disk *disk, const platter_kernel_partition *partitions,
                              size_t count, platter_error *error);

#endif
