/* Opening and creating disks: what they are, and whether they may be written. */
#include <blkid.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/container.h"
#include "disk/file.h"
#include "disk/machine.h"
#include "disk/online.h"
#include "disk/sysfs.h"
#include "disk/unmount.h"

static file_disk *new_file_disk(const char *path, const platter_open_options *options,
                                platter_error *error)
{
    if (options->sector_bytes != 0 && !platter_disk_check_sector_size(options->sector_bytes, error))
        return NULL;
    file_disk *file = malloc(sizeof *file);
    if (file == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *file = (file_disk){.parent_fd = -1};
    file->disk = (platter_disk){.ops = &platter_file_ops,
                                .name = path,
                                .fd = -1,
                                .bad_sectors = &file->bad_sectors,
                                .sector_bytes = MAX(options->sector_bytes, PLATTER_SECTOR_MIN),
                                .sector_size_known = options->sector_bytes != 0};
    return file;
}

/* udev holds a shared lock for a moment while it probes a device, so a refusal is tried again. */
static bool take_lock(int fd, platter_error *error)
{
    for (int tries = 0; flock(fd, LOCK_EX | LOCK_NB) != 0; tries++) {
        if (errno != EWOULDBLOCK)
            return errno == ENOLCK || errno == EOPNOTSUPP ||
                   platter_fail_errno(error, _("cannot lock the disk"));
        if (tries == 40)
            return platter_fail(
                error, _("it is in use: another platter or another program has locked it"));
        usleep(20000);
    }
    return true;
}

static bool check_users(const struct stat *status, platter_error *error)
{
    return platter_unmount_check("", status, false, NULL, error);
}

/* Emulators guard their images with record locks. */
static bool check_holders(const platter_disk *disk, platter_error *error)
{
    char user[PLATTER_USER_BYTES];
    struct flock probe = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (platter_machine_find_holder(disk, user))
        return platter_fail(error, _("it is in use: %s; release it first"), user);
    return fcntl(disk->fd, F_OFD_GETLK, &probe) != 0 || probe.l_type == F_UNLCK ||
           platter_fail(error,
                        _("it is in use: another program, such as an emulator, has it open"));
}

bool platter_disk_check_unused(const platter_disk *disk, platter_error *error)
{
    struct stat status;
    return disk->fd < 0 || fstat(disk->fd, &status) != 0 ||
           (disk->online != NULL ? platter_online_check_rest(disk, &status, error)
                                 : check_users(&status, error) && check_holders(disk, error));
}

bool platter_disk_check_still(const platter_disk *disk, platter_error *error)
{
    struct stat status;
    char user[PLATTER_USER_BYTES];
    if (disk->fd < 0 || fstat(disk->fd, &status) != 0)
        return true;
    /* Who holds an image that is mounted read-only is that mount. */
    return platter_unmount_check("", &status, true, NULL, error) &&
           (platter_machine_find_user("", &status, user) || check_holders(disk, error));
}

static bool explain_refusal(const char *what, const struct stat *status, platter_error *error)
{
    const bool needs_root = errno == EACCES && S_ISBLK(status->st_mode);
    platter_error_errno(error, "%s", what);
    if (needs_root)
        platter_error_advise(error, _("a device needs root, so try sudo"));
    return false;
}

static bool lock_disk(file_disk *file, const struct stat *status, platter_error *error)
{
    char parent[SYSFS_PATH_BYTES];
    /* udev looks for the lock on the whole disk, never on a partition. */
    if (S_ISBLK(status->st_mode) && platter_sysfs_parent_node(status->st_rdev, parent))
        file->parent_fd = open(parent, O_RDONLY | O_CLOEXEC);
    return check_holders(&file->disk, error) &&
           take_lock(file->parent_fd >= 0 ? file->parent_fd : file->disk.fd, error);
}

static bool open_for_writing(file_disk *file, const struct stat *status, platter_error *error)
{
    const bool is_device = S_ISBLK(status->st_mode), is_shared = file->disk.online != NULL;
    if (!is_shared && !check_users(status, error))
        return false;
    if (is_device &&
        platter_sysfs_number(platter_sysfs_folder("", status->st_rdev).text, "ro") != 0)
        return platter_fail(error, _("the device is write-protected"));
    file->disk.fd =
        open(file->disk.name, O_RDWR | O_CLOEXEC | (is_device && !is_shared ? O_EXCL : 0));
    if (file->disk.fd < 0 && errno == EBUSY)
        return platter_fail(error,
                            _("it is in use: another platter or another program has claimed it"));
    if (file->disk.fd < 0)
        return explain_refusal(_("cannot open it for writing"), status, error);
    if (lock_disk(file, status, error))
        return true;
    close(file->disk.fd);
    file->disk.fd = -1;
    return false;
}

static bool read_topology(platter_disk *disk, dev_t number, platter_error *error)
{
    blkid_probe probe = blkid_new_probe();
    if (probe == NULL)
        return platter_fail_memory(error);
    const uint32_t asked = disk->sector_size_known ? disk->sector_bytes : 0;
    const bool ok = blkid_probe_set_device(probe, disk->fd, 0, 0) == 0 ||
                    platter_fail_errno(error, _("cannot read the device"));
    if (ok) {
        disk->size_bytes = (uint64_t)blkid_probe_get_size(probe);
        disk->sector_bytes = blkid_probe_get_sectorsize(probe);
        blkid_topology topology = blkid_probe_get_topology(probe);
        if (topology != NULL) {
            const uint64_t optimal = blkid_topology_get_optimal_io_size(topology);
            const uint64_t physical =
                MAX(blkid_topology_get_physical_sector_size(topology), disk->sector_bytes);
            /* USB bridges are known to report an optimal size of 65,535 sectors. */
            const bool credible = optimal != 0 && optimal % (4 * KIB) == 0 &&
                                  optimal % physical == 0 && optimal != 65535 * physical;
            disk->grain_bytes =
                credible ? optimal : MAX(physical, blkid_topology_get_minimum_io_size(topology));
            disk->grain_offset_bytes = blkid_topology_get_alignment_offset(topology);
        }
    }
    blkid_free_probe(probe);
    (void)posix_fadvise(disk->fd, 0, 0, POSIX_FADV_NORMAL); /* libblkid has turned readahead off */
    if (!ok || !platter_disk_check_sector_size(disk->sector_bytes, error))
        return false;
    if (asked != 0 && asked != disk->sector_bytes)
        return platter_fail(error,
                            _("the device has %u-byte sectors, not %u; leave the sector size out"),
                            disk->sector_bytes, asked);
    disk->is_device = disk->sector_size_known = true;
    platter_sysfs_describe(disk, number);
    return true;
}

/* An inode number is soon used again, so the time of birth is part of an image's identity. */
bool platter_file_identify(int fd, const char *path, char *identity, size_t capacity)
{
    /* The kernel's struct statx, which not every C library declares. */
    struct {
        uint64_t before[4], inode, between[5];
        int64_t born_seconds;
        uint32_t born_nanoseconds, rest[41];
    } status = {0};
    enum { WANT_INODE = 0x100, WANT_BIRTH = 0x800 };
    struct stat plain;
    bool found = syscall(SYS_statx, fd, path, AT_EMPTY_PATH, WANT_INODE | WANT_BIRTH, &status) == 0;
    if (!found && (found = fstatat(fd, path, &plain, AT_EMPTY_PATH) == 0))
        status.inode = plain.st_ino;
    snprintf(identity, capacity, "image %ju %jd.%u", status.inode, status.born_seconds,
             status.born_nanoseconds);
    return found;
}

static void advise_whole_disk(const struct stat *status, platter_error *error)
{
    char parent[SYSFS_PATH_BYTES], user[PLATTER_USER_BYTES];
    if (S_ISBLK(status->st_mode) && platter_sysfs_parent_node(status->st_rdev, parent) &&
        platter_machine_find_user("", status, user))
        platter_error_advise(error, _("to grow it with --online, name %s and give -p"), parent);
}

static bool open_existing(file_disk *file, const platter_open_options *options,
                          platter_error *error)
{
    platter_disk *disk = &file->disk;
    struct stat status;
    if (stat(disk->name, &status) != 0)
        return platter_fail_errno(error, _("cannot open it"));
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return platter_fail(error, _("it is neither an image file nor a block device"));
    if (options->online &&
        !platter_online_open(&status, options->mode != PLATTER_OPEN_READ, &disk->online, error))
        return false;
    platter_error_set(error, _("it was opened read-only"));
    if (options->mode == PLATTER_OPEN_READ || !open_for_writing(file, &status, error)) {
        if (options->online)
            advise_whole_disk(&status, error);
        if (options->mode == PLATTER_OPEN_WRITE)
            return false;
        snprintf(disk->read_only_reason, sizeof disk->read_only_reason, "%.500s", error->message);
        disk->fd = open(disk->name, O_RDONLY | O_CLOEXEC);
    }
    if (disk->fd < 0 || fstat(disk->fd, &status) != 0)
        return explain_refusal(_("cannot open it"), &status, error);
    if (S_ISBLK(status.st_mode)) {
        if (!read_topology(disk, status.st_rdev, error))
            return false;
        /* Writes through a partition's node bypass the whole disk's cache, and the reverse. */
        platter_file_drop_cache(disk);
        return true;
    }
    disk->size_bytes = (uint64_t)status.st_size;
    platter_file_identify(disk->fd, "", disk->identity, sizeof disk->identity);
    return options->raw || platter_container_recognise(disk, error);
}

platter_disk *platter_disk_open(const char *path, const platter_open_options *options,
                                platter_error *error)
{
    file_disk *file = new_file_disk(path, options, error);
    if (file == NULL)
        return NULL;
    if (open_existing(file, options, error))
        return &file->disk;
    platter_disk_close(&file->disk, NULL);
    return NULL;
}

static bool create_file(file_disk *file, platter_error *error)
{
    platter_disk *disk = &file->disk;
    /* A file without a name vanishes however we end. */
    disk->fd = platter_file_open_unnamed(disk->name, 0666);
    file->unnamed = disk->fd >= 0;
    if (!file->unnamed)
        disk->fd = open(disk->name, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    if (disk->fd < 0)
        return platter_fail_errno(error, _("cannot create the image"));
    disk->is_new = true;
    platter_file_identify(disk->fd, "", disk->identity, sizeof disk->identity);
    return take_lock(disk->fd, error);
}

platter_disk *platter_disk_create(const char *path, uint64_t size_bytes,
                                  const platter_open_options *options, platter_error *error)
{
    /* A mistyped device name must not become a file in memory that looks like success. */
    if (strncmp(path, "/dev/", 5) == 0 && strncmp(path, "/dev/shm/", 9) != 0) {
        platter_error_set(error, _("there is no such device; 'platter show' lists the disks"));
        return NULL;
    }
    file_disk *file =
        platter_container_check_name(path, error) ? new_file_disk(path, options, error) : NULL;
    if (file == NULL)
        return NULL;
    platter_disk *blank = NULL;
    if (options->mode == PLATTER_OPEN_READ) {
        blank = platter_disk_memory(NULL, size_bytes, error);
        if (blank != NULL) {
            blank->name = path;
            blank->sector_bytes = file->disk.sector_bytes;
            blank->is_new = true;
        }
    } else if (create_file(file, error) &&
               platter_file_ops.resize(&file->disk, size_bytes, error)) {
        return &file->disk;
    }
    platter_disk_close(&file->disk, NULL);
    return blank;
}
