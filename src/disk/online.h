/* A device that is changed beside partitions that are in use. The kernel then gives nobody the
 * whole of it, so each of the other partitions is held exclusively instead. */
#ifndef PLATTER_DISK_ONLINE_H
#define PLATTER_DISK_ONLINE_H

#include "disk/machine.h"
#include "disk/plan.h"

/* A partition as the kernel has it, which need not be as the table does. */
typedef struct {
    uint32_t number;
    platter_span extent; /* in bytes on the device */
    dev_t device;
    int hold_fd;                   /* -1 if it is not held */
    char user[PLATTER_USER_BYTES]; /* empty unless it is in use */
} platter_claim;

/* The device has one, and its views share that. */
typedef struct platter_online {
    PLATTER_LIST(platter_claim) claims;
} platter_online;

/* Whether `status` is of a whole disk that is in use only through its partitions. */
bool platter_online_is_possible(const struct stat *status);
/* Finds the partitions in use and, with `holds`, holds the others. `*online` is NULL where the disk
 * is to be opened, or refused, as usual. */
bool platter_online_open(const struct stat *status, bool holds, platter_online **online,
                         platter_error *error);
/* Accepts NULL. */
void platter_online_close(platter_online *online);
/* The kernel cannot delete a partition that is held. */
void platter_online_let_go(platter_disk *disk, uint32_t number);
/* Fails if something else has come into use since the disk was opened. */
bool platter_online_check_rest(const platter_disk *disk, const struct stat *status,
                               platter_error *error);

/* These take any disk. */

/* Whether another program has claimed the device, or any partition of the disk that it lies on. */
bool platter_online_has_rival(const platter_disk *disk, const struct stat *status);
/* Steps through the partitions in use, from NULL to NULL. */
const platter_claim *platter_online_next(const platter_disk *disk, const platter_claim *last);
/* The partition in use that has any of these bytes, or NULL. */
const platter_claim *platter_online_find(const platter_disk *disk, uint64_t start, uint64_t end);
/* The same by its number. */
const platter_claim *platter_online_find_number(const platter_disk *disk, uint32_t number);
/* Fails, and says who uses it. */
bool platter_online_refuse(const platter_claim *claim, platter_error *error);
/* Each fails if that would write to a partition in use. */
bool platter_online_check(const platter_disk *disk, uint64_t start, uint64_t end,
                          platter_error *error);
bool platter_online_check_plan(const platter_plan *plan, platter_error *error);
/* Whether these bytes share a page of the kernel's cache with a partition in use. The cache would
 * write back the whole page, and with it what the partition held when that was read. */
bool platter_online_shares_page(const platter_disk *disk, uint64_t start, uint64_t end);

#endif
