/* Unmounting a disk's volumes: never lazily or by force, and never what the running system needs.
 */
#ifndef PLATTER_DISK_UNMOUNT_H
#define PLATTER_DISK_UNMOUNT_H

#include "disk/machine.h"
#include "platter/base/notes.h"

/* With `for_reading`, a read-only mount is in nobody's way. */

/* Fails if the disk is in use, and says what would release it. If that is unmounting, `mounts`,
 * which may be NULL, gets a line for each. */
bool platter_unmount_check(const char *root, const struct stat *status, bool for_reading,
                           platter_notes *mounts, platter_error *error);
/* Adds an action for each volume that it has unmounted, also if it then fails. */
bool platter_unmount(const char *path, bool for_reading, platter_notes *done, platter_error *error);

/* busy.c */
/* Names some of the programs that have something open there; false if it sees none. */
bool platter_machine_name_programs(const char *point, char *names, size_t capacity);

#endif
