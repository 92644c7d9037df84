/* Telling the kernel about a changed partition table. */
#include <linux/blkpg.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#include "base/common.h"
#include "disk/machine.h"
#include "disk/online.h"
#include "disk/sysfs.h"

typedef PLATTER_LIST(platter_kernel_partition) kernel_partitions;

static bool read_known(const platter_disk *disk, kernel_partitions *known, platter_error *error)
{
    struct stat status;
    if (fstat(disk->fd, &status) != 0)
        return platter_fail_errno(error, _("cannot read the device"));
    const sysfs_path folder = platter_sysfs_folder("", status.st_rdev);
    DIR *listing = opendir(folder.text);
    bool ok = true;
    for (sysfs_path path; ok && platter_sysfs_next_partition(listing, folder.text, &path);) {
        platter_kernel_partition *partition = PLATTER_APPEND(known);
        ok = partition != NULL || platter_fail_memory(error);
        if (ok)
            *partition =
                (platter_kernel_partition){(uint32_t)platter_sysfs_number(path.text, "partition"),
                                           platter_sysfs_number(path.text, "start") * 512,
                                           platter_sysfs_number(path.text, "size") * 512};
    }
    if (listing != NULL)
        closedir(listing);
    return ok;
}

static const platter_kernel_partition *find_number(const platter_kernel_partition *partitions,
                                                   size_t count, uint32_t number)
{
    for (size_t i = 0; i < count; i++)
        if (partitions[i].number == number)
            return &partitions[i];
    return NULL;
}

bool platter_machine_is_behind(const platter_disk *disk, const platter_kernel_partition *partitions,
                               size_t count)
{
    kernel_partitions known = {0};
    platter_error ignored;
    const bool has_some = read_known(disk, &known, &ignored) && known.count > 0;
    bool differs = false;
    for (size_t i = 0; has_some && i < count; i++) {
        const platter_kernel_partition *now = &partitions[i],
                                       *old = find_number(known.items, known.count, now->number);
        differs |= old == NULL || old->start_bytes != now->start_bytes ||
                   old->size_bytes != now->size_bytes;
    }
    free(known.items);
    return differs;
}

/* One busy partition must not keep the others from being put right, so a failure is only noted. */
static void request(platter_disk *disk, int operation, const platter_kernel_partition *wanted,
                    bool *ok, platter_error *error)
{
    struct blkpg_partition partition = {.start = (long long)wanted->start_bytes,
                                        .length = (long long)wanted->size_bytes,
                                        .pno = (int)wanted->number};
    struct blkpg_ioctl_arg argument = {
        .op = operation, .datalen = sizeof partition, .data = &partition};
    if (operation == BLKPG_DEL_PARTITION)
        platter_online_let_go(disk, wanted->number);
    if (ioctl(disk->fd, BLKPG, &argument) != 0 && *ok)
        *ok = platter_fail_errno(error, _("partition %u"), wanted->number);
}

bool platter_machine_announce(platter_disk *disk, const platter_kernel_partition *partitions,
                              size_t count, platter_error *error)
{
    /* Success here proves nothing, since a kernel may lack the parser for this kind of table. So
     * what it knows afterwards is compared with what it should know, and mended one by one. */
    (void)ioctl(disk->fd, BLKRRPART, 0);
    kernel_partitions known = {0};
    bool ok = read_known(disk, &known, error);
    /* First all that frees room, and then all that takes it. */
    for (size_t i = 0; i < known.count; i++) {
        const platter_kernel_partition *old = &known.items[i],
                                       *now = find_number(partitions, count, old->number);
        if (now == NULL || now->start_bytes != old->start_bytes)
            request(disk, BLKPG_DEL_PARTITION, old, &ok, error);
        else if (now->size_bytes < old->size_bytes)
            request(disk, BLKPG_RESIZE_PARTITION, now, &ok, error);
    }
    for (size_t i = 0; i < count; i++) {
        const platter_kernel_partition *now = &partitions[i],
                                       *old = find_number(known.items, known.count, now->number);
        if (old == NULL || now->start_bytes != old->start_bytes)
            request(disk, BLKPG_ADD_PARTITION, now, &ok, error);
        else if (now->size_bytes > old->size_bytes)
            request(disk, BLKPG_RESIZE_PARTITION, now, &ok, error);
    }
    free(known.items);
    return ok;
}
