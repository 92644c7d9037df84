/* Listing disks and finding who uses one. */
#include "disk/machine.h"

#include <limits.h>
#include <sys/sysmacros.h>

#include "base/common.h"
#include "disk/mounts.h"
#include "disk/online.h"
#include "disk/sysfs.h"
#include "platter/base/text.h"

typedef struct {
    const char *root;
    char *user;
    platter_mounted_volumes *mounts; /* if not NULL, mounts go here, and are no users */
} user_search;

static bool find_disk_user(const user_search *search, const char *folder);

static bool same_object(const char *path, const struct stat *target)
{
    struct stat status;
    if (*path != '/' || stat(path, &status) != 0)
        return false;
    if (S_ISBLK(target->st_mode))
        return S_ISBLK(status.st_mode) && status.st_rdev == target->st_rdev;
    return status.st_dev == target->st_dev && status.st_ino == target->st_ino;
}

static bool find_mount(const user_search *search, const struct stat *target, const char *name)
{
    FILE *mounts = fopen(platter_sysfs_join(search->root, "proc/self/mountinfo").text, "re");
    char wanted[32];
    size_t line = 0;
    snprintf(wanted, sizeof wanted, "%u:%u", major(target->st_rdev), minor(target->st_rdev));
    for (platter_mount mount; *search->user == '\0' && platter_mount_next(mounts, &mount); line++) {
        /* Btrfs and FUSE report a made-up number, so the source is compared too. Only sources
         * under /dev are looked at for a device: others may be servers that hang. */
        const bool by_source =
            (!S_ISBLK(target->st_mode) || strncmp(mount.source, "/dev/", 5) == 0) &&
            strncmp(mount.source, "//", 2) != 0 && same_object(mount.source, target);
        const bool is_its =
            by_source || (S_ISBLK(target->st_mode) && strcmp(mount.number, wanted) == 0);
        platter_mounted *kept =
            is_its && search->mounts != NULL ? PLATTER_APPEND(search->mounts) : NULL;
        if (kept != NULL) {
            snprintf(kept->node, sizeof kept->node,
                     S_ISBLK(target->st_mode) ? "/dev/%.100s" : "%.0s", name);
            snprintf(kept->words, sizeof kept->words, _("%.64s is mounted on %.200s"), name,
                     mount.point);
            snprintf(kept->point, sizeof kept->point, "%s", mount.point);
            kept->is_read_only =
                strncmp(mount.options, "ro", 2) == 0 && strcspn(mount.options, ",") == 2;
            kept->line = line;
        } else if (is_its) {
            snprintf(search->user, PLATTER_USER_BYTES, _("%.64s is mounted on %.200s"), name,
                     mount.point);
        }
    }
    if (mounts != NULL)
        fclose(mounts);
    return *search->user != '\0';
}

bool platter_machine_find_namesake(const char *path, char user[PLATTER_USER_BYTES])
{
    FILE *mounts = fopen("/proc/self/mountinfo", "re");
    *user = '\0';
    for (platter_mount mount; *user == '\0' && platter_mount_next(mounts, &mount);)
        if (strncmp(mount.type, "fuse", 4) == 0 && mount.source[0] != '/' &&
            strcmp(platter_text_last_name(mount.source), platter_text_last_name(path)) == 0)
            snprintf(user, PLATTER_USER_BYTES, _("%.64s is mounted on %.200s"), _("the image"),
                     mount.point);
    if (mounts != NULL)
        fclose(mounts);
    return *user != '\0';
}

static bool find_swap(const user_search *search, const struct stat *target, const char *name)
{
    FILE *swaps = fopen(platter_sysfs_join(search->root, "proc/swaps").text, "re");
    char line[2048], path[1024];
    while (swaps != NULL && *search->user == '\0' && fgets(line, sizeof line, swaps) != NULL)
        if (sscanf(line, "%1023s", path) == 1 &&
            (same_object(platter_mount_unescape(path), target) ||
             (strncmp(path, "/dev/", 5) == 0 && strcmp(path + 5, name) == 0)))
            snprintf(search->user, PLATTER_USER_BYTES, _("%.64s is active swap space"), name);
    if (swaps != NULL)
        fclose(swaps);
    return *search->user != '\0';
}

/* One that mount(8) has set up goes away with its mount. */
static bool is_only_mounted(const user_search *search, const char *folder)
{
    const size_t count = search->mounts != NULL ? search->mounts->count : 0;
    return search->mounts != NULL && platter_sysfs_number(folder, "loop/autoclear") != 0 &&
           !find_disk_user(search, folder) && search->mounts->count > count;
}

static bool find_loop(const user_search *search, const struct stat *target, const char *name)
{
    const sysfs_path blocks = platter_sysfs_join(search->root, "sys/block");
    DIR *listing = opendir(blocks.text);
    char backing[SYSFS_VALUE_BYTES];
    for (const struct dirent *entry;
         listing != NULL && *search->user == '\0' && (entry = readdir(listing)) != NULL;)
        if (strncmp(entry->d_name, "loop", 4) == 0 &&
            platter_sysfs_text(platter_sysfs_join(blocks.text, entry->d_name).text,
                               "loop/backing_file", backing) &&
            same_object(backing, target) &&
            !is_only_mounted(search, platter_sysfs_join(blocks.text, entry->d_name).text))
            snprintf(search->user, PLATTER_USER_BYTES,
                     _("%.64s is attached to the loop device /dev/%.32s"), name, entry->d_name);
    if (listing != NULL)
        closedir(listing);
    return *search->user != '\0';
}

static bool find_holder(const char *folder, const char *name, char *user)
{
    const sysfs_path holders = platter_sysfs_join(folder, "holders");
    DIR *listing = opendir(holders.text);
    for (const struct dirent *entry;
         listing != NULL && *user == '\0' && (entry = readdir(listing)) != NULL;) {
        if (entry->d_name[0] == '.')
            continue;
        const sysfs_path holder = platter_sysfs_join(holders.text, entry->d_name);
        char uuid[SYSFS_VALUE_BYTES], mapping[SYSFS_VALUE_BYTES];
        platter_sysfs_text(holder.text, "dm/uuid", uuid);
        const char *kind = "device-mapper";
        if (strncmp(uuid, "LVM-", 4) == 0)
            kind = "LVM";
        else if (strncmp(uuid, "CRYPT-", 6) == 0)
            kind = "dm-crypt";
        else if (strncmp(entry->d_name, "md", 2) == 0)
            kind = "RAID";
        snprintf(user, PLATTER_USER_BYTES, _("%.64s is held by %s (%.128s)"), name, kind,
                 platter_sysfs_text(holder.text, "dm/name", mapping) ? mapping : entry->d_name);
    }
    if (listing != NULL)
        closedir(listing);
    return *user != '\0';
}

static bool find_object_user(const user_search *search, const struct stat *target, const char *name)
{
    return find_mount(search, target, name) || find_swap(search, target, name) ||
           find_loop(search, target, name);
}

/* For the one device in `folder`, without its partitions. */
static bool find_device_user(const user_search *search, const char *folder)
{
    char name[SYSFS_VALUE_BYTES];
    const struct stat target = {.st_mode = S_IFBLK, .st_rdev = platter_sysfs_device(folder)};
    platter_sysfs_name(folder, name);
    if (target.st_rdev == 0)
        return false;
    return find_object_user(search, &target, name) || find_holder(folder, name, search->user);
}

static bool find_disk_user(const user_search *search, const char *folder)
{
    if (find_device_user(search, folder))
        return true;
    if (platter_sysfs_number(folder, "partition") != 0)
        return find_device_user(search, platter_sysfs_join(folder, "..").text);
    DIR *listing = opendir(folder);
    sysfs_path partition;
    while (*search->user == '\0' && platter_sysfs_next_partition(listing, folder, &partition))
        find_device_user(search, partition.text);
    if (listing != NULL)
        closedir(listing);
    return *search->user != '\0';
}

/* Another loop device on the same file is the same disk by another name. */
static bool find_twin_user(const user_search *search, const char *folder)
{
    char backing[SYSFS_VALUE_BYTES], other[SYSFS_VALUE_BYTES];
    if (!platter_sysfs_text(folder, "loop/backing_file", backing) &&
        !platter_sysfs_text(folder, "../loop/backing_file", backing))
        return false;
    const sysfs_path blocks = platter_sysfs_join(search->root, "sys/block");
    char name[SYSFS_VALUE_BYTES];
    platter_sysfs_name(platter_sysfs_number(folder, "partition") != 0
                           ? platter_sysfs_join(folder, "..").text
                           : folder,
                       name);
    DIR *listing = opendir(blocks.text);
    for (const struct dirent *entry;
         listing != NULL && *search->user == '\0' && (entry = readdir(listing)) != NULL;) {
        const sysfs_path twin = platter_sysfs_join(blocks.text, entry->d_name);
        if (strcmp(entry->d_name, name) != 0 &&
            platter_sysfs_text(twin.text, "loop/backing_file", other) &&
            strcmp(other, backing) == 0)
            find_disk_user(search, twin.text);
    }
    if (listing != NULL)
        closedir(listing);
    return *search->user != '\0';
}

bool platter_machine_find_mounts(const char *root, const struct stat *status,
                                 platter_mounted_volumes *mounts, char user[PLATTER_USER_BYTES])
{
    const user_search search = {root, user, mounts};
    *user = '\0';
    if (!S_ISBLK(status->st_mode))
        return find_object_user(&search, status, _("the image"));
    const sysfs_path folder = platter_sysfs_folder(root, status->st_rdev);
    return find_disk_user(&search, folder.text) || find_twin_user(&search, folder.text);
}

bool platter_machine_find_user(const char *root, const struct stat *status,
                               char user[PLATTER_USER_BYTES])
{
    return platter_machine_find_mounts(root, status, NULL, user);
}

bool platter_machine_find_whole_user(const struct stat *status, char user[PLATTER_USER_BYTES])
{
    const user_search search = {"", user, NULL};
    const sysfs_path folder = platter_sysfs_folder("", status->st_rdev);
    *user = '\0';
    return find_device_user(&search, folder.text) || find_twin_user(&search, folder.text);
}

bool platter_machine_can_pull_out(const platter_disk *disk)
{
    struct stat status;
    char name[SYSFS_VALUE_BYTES], path[PATH_MAX], user[PLATTER_USER_BYTES] = "";
    if (!disk->is_device || fstat(disk->fd, &status) != 0)
        return false;
    const sysfs_path own = platter_sysfs_folder("", status.st_rdev),
                     whole = platter_sysfs_join(own.text, disk->is_partition ? ".." : ".");
    platter_sysfs_name(whole.text, name);
    return (platter_sysfs_number(whole.text, "removable") != 0 || strncmp(name, "mmcblk", 6) == 0 ||
            strncmp(name, "loop", 4) == 0 ||
            (realpath(whole.text, path) != NULL && strstr(path, "/usb") != NULL)) &&
           !find_disk_user(&(user_search){"", user, NULL}, whole.text) &&
           !platter_online_has_rival(disk, &status);
}

static int compare_drives(const void *left, const void *right)
{
    return strverscmp(((const platter_drive *)left)->path, ((const platter_drive *)right)->path);
}

static bool add_drive(const char *root, const char *folder, platter_drives *drives)
{
    char name[SYSFS_VALUE_BYTES];
    platter_sysfs_name(folder, name);
    const uint64_t size_bytes = platter_sysfs_number(folder, "size") * 512;
    /* RAM disks and optical drives are nothing to partition. */
    if (size_bytes == 0 || strncmp(name, "ram", 3) == 0 || strncmp(name, "zram", 4) == 0 ||
        strncmp(name, "sr", 2) == 0 || platter_sysfs_number(folder, "hidden") != 0)
        return true;
    platter_drive *drive = PLATTER_APPEND(drives);
    if (drive == NULL)
        return false;
    snprintf(drive->path, sizeof drive->path, "%.400s/dev/%.100s", root, name);
    platter_sysfs_model(folder, drive->model, sizeof drive->model);
    drive->size_bytes = size_bytes;
    /* A card in a built-in SD reader does not count as removable to the kernel. */
    drive->removable = platter_sysfs_number(folder, "removable") != 0 ||
                       (platter_sysfs_text(folder, "device/type", name) && strcmp(name, "SD") == 0);
    drive->read_only = platter_sysfs_number(folder, "ro") != 0;
    find_disk_user(&(user_search){root, drive->user, NULL}, folder);
    return true;
}

bool platter_machine_list(const char *root, platter_drives *drives, platter_error *error)
{
    const sysfs_path blocks = platter_sysfs_join(root, "sys/block");
    DIR *listing = opendir(blocks.text);
    if (listing == NULL)
        return platter_fail_errno(error, _("cannot read %s"), blocks.text);
    bool ok = true;
    for (const struct dirent *entry; ok && (entry = readdir(listing)) != NULL;)
        if (entry->d_name[0] != '.')
            ok = add_drive(root, platter_sysfs_join(blocks.text, entry->d_name).text, drives);
    closedir(listing);
    PLATTER_SORT(drives, compare_drives);
    return ok || platter_fail_memory(error);
}
