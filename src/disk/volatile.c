/* Telling a folder that lies in memory, as the home of a live system does. */
#include <limits.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "base/common.h"
#include "disk/machine.h"
#include "disk/mounts.h"
#include "disk/sysfs.h"
#include "platter/base/size.h"

/* Of the nearest folder that is there. */
static bool stat_nearest(const char *folder, struct stat *status)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", folder);
    while (stat(*path != '\0' ? path : "/", status) != 0) {
        char *slash = strrchr(path, '/');
        if (slash == NULL)
            return false;
        *slash = '\0';
    }
    return true;
}

/* By its device's number or, without one, by the longest mount point that `path` is under. */
static bool find_mount(const char *root, const char *number, const char *path, platter_mount *found)
{
    FILE *mounts = fopen(platter_sysfs_join(root, "proc/self/mountinfo").text, "re");
    found->point[0] = '\0';
    for (platter_mount mount; platter_mount_next(mounts, &mount);) {
        const size_t length = strlen(mount.point);
        if (number != NULL ? strcmp(mount.number, number) == 0
                           : strncmp(path, mount.point, length) == 0 && path[length] == '/' &&
                                 length >= strlen(found->point))
            *found = mount;
    }
    if (mounts != NULL)
        fclose(mounts);
    return found->point[0] != '\0';
}

static bool is_in_memory(const platter_mount *mount)
{
    return strcmp(mount->type, "tmpfs") == 0 || strcmp(mount->type, "ramfs") == 0 ||
           strcmp(mount->type, "rootfs") == 0 || strncmp(mount->source, "/dev/zram", 9) == 0 ||
           strncmp(mount->source, "/dev/ram", 8) == 0;
}

/* Ubuntu's live system hides the mount of its upper layer, which is in memory unless it was booted
 * to be persistent. */
static bool is_volatile_overlay(const char *root, platter_mount *mount)
{
    char *upper = strstr(mount->options, "upperdir="), words[4096] = "";
    platter_mount below;
    if (upper == NULL)
        return false;
    upper += strlen("upperdir=");
    upper[strcspn(upper, ",")] = '\0';
    if (find_mount(root, NULL, platter_mount_unescape(upper), &below))
        return is_in_memory(&below);
    FILE *line = fopen(platter_sysfs_join(root, "proc/cmdline").text, "re");
    const bool is_persistent = line != NULL && fgets(words, sizeof words, line) != NULL &&
                               strstr(words, " persistent") != NULL;
    if (line != NULL)
        fclose(line);
    return strncmp(upper, "/cow/", 5) == 0 && !is_persistent;
}

bool platter_machine_is_volatile(const char *root, const char *folder, const platter_disk *disk)
{
    struct stat status, image;
    platter_mount mount;
    if (!stat_nearest(folder, &status) ||
        (!disk->is_device && fstat(disk->fd, &image) == 0 && image.st_dev == status.st_dev))
        return false;
    const platter_word number =
        platter_word_format("%u:%u", major(status.st_dev), minor(status.st_dev));
    return find_mount(root, number.text, NULL, &mount) &&
           (is_in_memory(&mount) || is_volatile_overlay(root, &mount));
}
