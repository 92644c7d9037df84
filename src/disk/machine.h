/* Who uses a disk, and telling the kernel of its partitions. */
#ifndef PLATTER_DISK_MACHINE_PRIVATE_H
#define PLATTER_DISK_MACHINE_PRIVATE_H

#include "disk/disk.h"
#include "platter/disk/machine.h"

/* Says who uses the device or image file that `status` describes, or any partition of it. */
bool platter_machine_find_user(const char *root, const struct stat *status,
                               char user[PLATTER_USER_BYTES]);
/* The same for a device, but for those who use just one of its partitions. */
bool platter_machine_find_whole_user(const struct stat *status, char user[PLATTER_USER_BYTES]);

typedef struct {
    char node[128]; /* empty for an image */
    char point[1024];
    char words[PLATTER_USER_BYTES]; /* "sdb1 is mounted on /mnt" */
    size_t line;                    /* in the kernel's list */
    bool is_read_only;
} platter_mounted;

typedef PLATTER_LIST(platter_mounted) platter_mounted_volumes;

/* The same, but mounts are listed and do not count. */
bool platter_machine_find_mounts(const char *root, const struct stat *status,
                                 platter_mounted_volumes *mounts, char user[PLATTER_USER_BYTES]);
/* Whether it is a stick, a card or the like, and nothing on it is in use. */
bool platter_machine_can_pull_out(const platter_disk *disk);

/* Says who uses an open image, by who else has it open. */
bool platter_machine_find_holder(const platter_disk *disk, char user[PLATTER_USER_BYTES]);
/* A FUSE mount of a relative name that ends as `path` does: all that shows of another user's. */
bool platter_machine_find_namesake(const char *path, char user[PLATTER_USER_BYTES]);

/* Whether a restart would lose what is kept in this folder, which need not be there yet, and would
 * not lose the disk with it. */
bool platter_machine_is_volatile(const char *root, const char *folder, const platter_disk *disk);

typedef struct {
    uint32_t number;
    uint64_t start_bytes;
    uint64_t size_bytes;
} platter_kernel_partition;

/* Whether the kernel has partitions of the device, but not all of these. */
bool platter_machine_is_behind(const platter_disk *disk, const platter_kernel_partition *partitions,
                               size_t count);
/* Makes the kernel's partitions of a device the given ones. */
bool platter_machine_announce(platter_disk *disk, const platter_kernel_partition *partitions,
                              size_t count, platter_error *error);

#endif
