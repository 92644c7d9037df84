/* Telling the kernel about a changed partition table. */
#include <linux/blkpg.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#include "base/common.h"
#include "disk/sysfs.h"
#include "platter/machine.h"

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

/* Applies `operation` to each of `these` that is not among `those`. */
static bool change_missing(const platter_disk *disk, int operation,
                           const platter_kernel_partition *these, size_t count,
                           const platter_kernel_partition *those, size_t other_count,
                           platter_error *error)
{
    for (size_t i = 0; i < count; i++) {
        bool present = false;
        for (size_t k = 0; k < other_count; k++)
            present |= these[i].number == those[k].number &&
                       these[i].start_bytes == those[k].start_bytes &&
                       these[i].size_bytes == those[k].size_bytes;
        struct blkpg_partition partition = {.start = (long long)these[i].start_bytes,
                                            .length = (long long)these[i].size_bytes,
                                            .pno = (int)these[i].number};
        struct blkpg_ioctl_arg request = {
            .op = operation, .datalen = sizeof partition, .data = &partition};
        if (!present && ioctl(disk->fd, BLKPG, &request) != 0)
            return platter_fail_errno(error, _("partition %u"), these[i].number);
    }
    return true;
}

bool platter_machine_announce(platter_disk *disk, const platter_kernel_partition *partitions,
                              size_t count, platter_error *error)
{
    /* Success here proves nothing, since a kernel may lack the parser for this kind of table. So
     * what it knows afterwards is compared with what it should know, and mended one by one. */
    (void)ioctl(disk->fd, BLKRRPART, 0);
    kernel_partitions known = {0};
    const bool ok = read_known(disk, &known, error) &&
                    change_missing(disk, BLKPG_DEL_PARTITION, known.items, known.count, partitions,
                                   count, error) &&
                    change_missing(disk, BLKPG_ADD_PARTITION, partitions, count, known.items,
                                   known.count, error);
    free(known.items);
    return ok;
}
