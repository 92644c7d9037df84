#include "disk/unmount.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <unistd.h>

#include "base/common.h"
#include "base/process.h"
#include "disk/mounts.h"
#include "disk/sysfs.h"

enum { MOST_ROUNDS = 256, WAIT_ROUNDS = 200, WAIT_MICROSECONDS = 25000 };

/* The system's own folders, homes, and the places where live systems keep their medium. The first
 * match counts. */
static bool is_needed(const char *point)
{
    static const char *const patterns[] = {
        "!/run/media/*", "!/run/user/*", "!/run/mount/*", "!/home/*/*", "!/var/home/*/*",
        "!/var/mnt/*",   "!/var/tmp/*",  "!/dev/shm/*",   "/",          "/boot*",
        "/efi",          "/bin",         "/sbin",         "/lib*",      "/usr*",
        "/etc",          "/etc/*",       "/var",          "/var/*",     "/opt",
        "/srv",          "/tmp",         "/root",         "/home",      "/home/*",
        "/run",          "/run/*",       "/nix",          "/nix/*",     "/snap",
        "/snap/*",       "/sysroot",     "/cdrom",        "/isodevice", "/rofs",
        "/cow"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i] + (patterns[i][0] == '!'), point, 0) == 0)
            return patterns[i][0] != '!';
    return false;
}

/* Those that are in the way. The caller frees the list, also after a failure. */
static bool list_mounts(const char *root, const struct stat *status, bool for_reading,
                        platter_mounted_volumes *mounts, platter_error *error)
{
    char user[PLATTER_USER_BYTES];
    size_t count = 0;
    if (platter_machine_find_mounts(root, status, mounts, user))
        return platter_fail(error, _("it is in use: %s; release it first"), user);
    for (size_t i = 0; i < mounts->count; i++)
        if (!for_reading || !mounts->items[i].is_read_only)
            mounts->items[count++] = mounts->items[i];
    mounts->count = count;
    for (size_t i = 0; i < count; i++)
        if (is_needed(mounts->items[i].point))
            return platter_fail(
                error,
                _("it is in use: %s, which the running system needs, so platter does not unmount it"),
                mounts->items[i].words);
    return true;
}

bool platter_unmount_check(const char *root, const struct stat *status, bool for_reading,
                           platter_notes *mounts, platter_error *error)
{
    platter_mounted_volumes found = {0};
    const bool is_only_mounted = list_mounts(root, status, for_reading, &found, error);
    for (size_t i = 0; is_only_mounted && i < found.count; i++)
        platter_notes_add(mounts, PLATTER_NOTE_DETAIL, "%s", found.items[i].words);
    const bool ok = is_only_mounted &&
                    (found.count == 0 ||
                     platter_fail(error, _("it is in use: %s; unmount it first, as --unmount does"),
                                  found.items[0].words));
    free(found.items);
    return ok;
}

/* A later mount at or above its place would be unmounted in its stead, and one below keeps it busy.
 */
static bool check_uncovered(const platter_mounted *own, platter_error *error)
{
    FILE *mounts = fopen("/proc/self/mountinfo", "re");
    const size_t own_length = strlen(own->point);
    size_t line = 0;
    bool ok = true;
    for (platter_mount other; ok && platter_mount_next(mounts, &other); line++) {
        const size_t length = strlen(other.point), shared = MIN(length, own_length);
        if (line > own->line && strncmp(other.point, own->point, shared) == 0 &&
            (length == own_length ||
             (length > own_length ? other.point : own->point)[shared] == '/'))
            ok = platter_fail(error, _("another file system is mounted on %s"), other.point);
    }
    if (mounts != NULL)
        fclose(mounts);
    return ok;
}

/* Through udisks the desktop learns of it, and removes the folder that it made. */
static bool unmount_one(const platter_mounted *mount, bool *asks_desktop, platter_error *error)
{
    char program[PATH_MAX], names[400];
    if (!check_uncovered(mount, error))
        return false;
    *asks_desktop =
        *asks_desktop && mount->node[0] != '\0' &&
        platter_process_find("udisksctl", program, sizeof program) &&
        platter_process_run(
            &(process){.arguments =
                           (const char *const[]){program, "unmount", "--no-user-interaction",
                                                 "--block-device", mount->node, NULL}},
            error);
    if (*asks_desktop ||
        (platter_process_need("umount", "mount", program, error) &&
         platter_process_run(
             &(process){.arguments = (const char *const[]){program, mount->point, NULL}}, error)))
        return true;
    if (platter_machine_name_programs(mount->point, names, sizeof names))
        platter_error_set(error, _("it is in use by %s; close that and try again"), names);
    return false;
}

/* A FUSE driver may still be writing when its mount has gone. */
static void wait_for_drivers(const char *path)
{
    platter_error ignored;
    platter_disk *disk = platter_disk_open(path, &(platter_open_options){.raw = true}, &ignored);
    for (int round = 0; disk != NULL && round < WAIT_ROUNDS; round++) {
        const int fd = disk->is_device ? open(path, O_RDONLY | O_EXCL | O_CLOEXEC) : -1;
        if (fd >= 0)
            close(fd);
        if (disk->is_device ? fd >= 0 || errno != EBUSY : platter_disk_check_unused(disk, &ignored))
            break;
        usleep(WAIT_MICROSECONDS);
    }
    platter_disk_close(disk, NULL);
}

/* The latest goes first, and the list is read again after each, since udisks chooses for itself
 * among a volume's mounts. */
bool platter_unmount(const char *path, bool for_reading, platter_notes *done, platter_error *error)
{
    struct stat status;
    size_t before = SIZE_MAX;
    bool ok = stat(path, &status) == 0 || platter_fail_errno(error, _("cannot open it")),
         asks_desktop = true;
    for (int round = 0; ok && before != 0 && round < MOST_ROUNDS; round++) {
        platter_mounted_volumes mounts = {0};
        ok = list_mounts("", &status, for_reading, &mounts, error);
        const platter_mounted *last = mounts.items;
        for (size_t i = 1; i < mounts.count; i++)
            last = mounts.items[i].line > last->line ? &mounts.items[i] : last;
        const bool is_stuck = mounts.count >= before;
        asks_desktop &= !is_stuck;
        before = mounts.count;
        if (ok && before != 0 &&
            (ok = unmount_one(last, &asks_desktop, error) ||
                  platter_fail_in(error, _("cannot unmount %s"), last->point)) &&
            !is_stuck)
            platter_notes_add(done, PLATTER_NOTE_ACTION, _("Unmounted %s"), last->point);
        free(mounts.items);
    }
    char user[PLATTER_USER_BYTES];
    if (ok && !(for_reading && platter_machine_find_user("", &status, user)))
        wait_for_drivers(path);
    return ok;
}
