/* Finding who has an image open where paths do not tell: a loop device that was attached in
 * another mount namespace, or a FUSE driver that was given a relative name. */
#include <fcntl.h>
#include <limits.h>
#include <linux/loop.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/machine.h"
#include "disk/sysfs.h"
#include "platter/base/text.h"

typedef enum { HELD_BY_NOBODY, HELD_BY_SOMEBODY, HELD_PERHAPS } holding;

/* The kernel grants a write lease only on a file that is open nowhere else. That spares nearly
 * every run the search, though a holder is not yet a reason to refuse. */
static holding ask_kernel(int fd)
{
    /* Should the lease be broken in this instant, the signal must be one that is ignored. */
    if (fcntl(fd, F_SETSIG, SIGURG) != 0 || fcntl(fd, F_SETLEASE, F_WRLCK) != 0)
        return errno == EAGAIN ? HELD_BY_SOMEBODY : HELD_PERHAPS;
    (void)fcntl(fd, F_SETLEASE, F_UNLCK);
    return HELD_BY_NOBODY;
}

/* Only a loop device whose file has this image's name or size is asked. One that may not be asked
 * counts if it has both. */
static bool is_loop_on(const char *name, const platter_disk *disk, const struct stat *image,
                       holding held)
{
    const sysfs_path folder = platter_sysfs_join("/sys/block", name);
    char backing[SYSFS_VALUE_BYTES];
    if (!platter_sysfs_text(folder.text, "loop/backing_file", backing))
        return false;
    const uint64_t end = platter_sysfs_number(folder.text, "loop/offset") +
                         platter_sysfs_number(folder.text, "size") * 512;
    const bool same_name =
                   strcmp(platter_text_last_name(backing), platter_text_last_name(disk->name)) == 0,
               same_size = end / 512 == (uint64_t)image->st_size / 512,
               is_part = platter_sysfs_number(folder.text, "loop/sizelimit") != 0 &&
                         end <= (uint64_t)image->st_size;
    struct stat other;
    /* If the backing path resolves here to a large enough file, that is the loop's file, and it has
     * been compared already. */
    if (!same_name &&
        (!(same_size || is_part) || (stat(backing, &other) == 0 && (uint64_t)other.st_size >= end)))
        return false;
    struct loop_info64 info;
    const int fd = open(platter_sysfs_join("/dev", name).text, O_RDONLY | O_CLOEXEC);
    const bool answered = fd >= 0 && ioctl(fd, LOOP_GET_STATUS64, &info) == 0;
    if (fd >= 0)
        close(fd);
    return answered ? info.lo_device == image->st_dev && info.lo_inode == image->st_ino
                    : held == HELD_BY_SOMEBODY && same_name && (same_size || is_part);
}

static bool find_loop(const platter_disk *disk, const struct stat *image, holding held, char *user)
{
    DIR *listing = opendir("/sys/block");
    for (const struct dirent *entry;
         listing != NULL && *user == '\0' && (entry = readdir(listing)) != NULL;)
        if (strncmp(entry->d_name, "loop", 4) == 0 && is_loop_on(entry->d_name, disk, image, held))
            snprintf(user, PLATTER_USER_BYTES, _("%.64s is attached to the loop device /dev/%.32s"),
                     _("the image"), entry->d_name);
    if (listing != NULL)
        closedir(listing);
    return *user != '\0';
}

/* Other processes' files may lie on servers that hang, so only a FUSE driver's are looked at. */
static bool serves_through_fuse(const char *process, const struct stat *image)
{
    DIR *listing = opendir(platter_sysfs_join(process, "fd").text);
    bool is_driver = false, holds = false;
    for (const struct dirent *entry;
         listing != NULL && !is_driver && (entry = readdir(listing)) != NULL;) {
        /* Seen from a chroot, the path of one in another mount namespace has a prefix. */
        char target[PATH_MAX] = "";
        is_driver = readlinkat(dirfd(listing), entry->d_name, target, sizeof target - 1) > 0 &&
                    strcmp(platter_text_last_name(target), "fuse") == 0;
    }
    if (is_driver)
        rewinddir(listing);
    for (const struct dirent *entry; is_driver && !holds && (entry = readdir(listing)) != NULL;) {
        struct stat status;
        holds = fstatat(dirfd(listing), entry->d_name, &status, 0) == 0 &&
                status.st_dev == image->st_dev && status.st_ino == image->st_ino;
    }
    if (listing != NULL)
        closedir(listing);
    return holds;
}

static bool find_driver(const struct stat *image, char *user)
{
    DIR *listing = opendir("/proc");
    for (const struct dirent *entry;
         listing != NULL && *user == '\0' && (entry = readdir(listing)) != NULL;) {
        const sysfs_path process = platter_sysfs_join("/proc", entry->d_name);
        char name[SYSFS_VALUE_BYTES];
        if (entry->d_name[0] < '1' || entry->d_name[0] > '9' ||
            !serves_through_fuse(process.text, image))
            continue;
        platter_sysfs_text(process.text, "comm", name);
        snprintf(user, PLATTER_USER_BYTES, _("the image is mounted by %.64s (process %.16s)"), name,
                 entry->d_name);
    }
    if (listing != NULL)
        closedir(listing);
    return *user != '\0';
}

bool platter_machine_find_holder(const platter_disk *disk, char user[PLATTER_USER_BYTES])
{
    struct stat image;
    *user = '\0';
    if (fstat(disk->fd, &image) != 0 || !S_ISREG(image.st_mode))
        return false;
    const holding held = ask_kernel(disk->fd);
    return held != HELD_BY_NOBODY &&
           (find_loop(disk, &image, held, user) || find_driver(&image, user) ||
            (held == HELD_BY_SOMEBODY && geteuid() != 0 &&
             platter_machine_find_namesake(disk->name, user)));
}
