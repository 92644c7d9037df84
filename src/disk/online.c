#include "disk/online.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/sysfs.h"

static bool find_user(dev_t device, char user[PLATTER_USER_BYTES])
{
    return platter_machine_find_user("", &(struct stat){.st_mode = S_IFBLK, .st_rdev = device},
                                     user);
}

/* Returns -1, with errno set, if the device of this sysfs folder cannot be had. */
static int open_exclusively(const char *folder)
{
    char name[SYSFS_VALUE_BYTES];
    platter_sysfs_name(folder, name);
    const sysfs_path node = platter_sysfs_join("/dev", name);
    const dev_t device = platter_sysfs_device(folder);
    struct stat status;
    errno = ENODEV;
    return stat(node.text, &status) == 0 && S_ISBLK(status.st_mode) && status.st_rdev == device
               ? open(node.text, O_RDONLY | O_EXCL | O_CLOEXEC)
               : -1;
}

/* A disk counts as claimed if any of its partitions is. */
static bool is_claimed(const char *folder)
{
    const int fd = open_exclusively(folder);
    if (fd < 0)
        return errno == EBUSY;
    close(fd);
    return false;
}

/* These drivers list what they have mounted, in whichever namespace. */
static bool is_mounted_anywhere(const char *folder)
{
    static const char *const lists[] = {"/sys/fs/ext4", "/sys/fs/xfs", "/sys/fs/f2fs"};
    char name[SYSFS_VALUE_BYTES];
    bool found = false;
    platter_sysfs_name(folder, name);
    for (size_t i = 0; name[0] != '\0' && i < COUNT_OF(lists); i++)
        found |= access(platter_sysfs_join(lists[i], name).text, F_OK) == 0;
    return found;
}

/* One that cannot be held counts as in use: a mount in another namespace may show in no other way.
 */
static void hold(platter_claim *claim, const char *folder)
{
    char name[SYSFS_VALUE_BYTES];
    platter_sysfs_name(folder, name);
    claim->hold_fd = open_exclusively(folder);
    if (claim->hold_fd < 0 && errno == EBUSY)
        snprintf(claim->user, sizeof claim->user,
                 is_mounted_anywhere(folder) ? _("%.64s is mounted out of sight, as in a container")
                                             : _("another program has claimed %.64s"),
                 name);
    else if (claim->hold_fd < 0)
        snprintf(claim->user, sizeof claim->user, _("%.64s cannot be held (%.200s)"), name,
                 strerror(errno));
}

static bool add_claim(platter_online *online, const char *folder, platter_error *error)
{
    const uint64_t start = platter_sysfs_number(folder, "start") * 512;
    platter_claim *claim = PLATTER_APPEND(&online->claims);
    if (claim == NULL)
        return platter_fail_memory(error);
    *claim = (platter_claim){.number = (uint32_t)platter_sysfs_number(folder, "partition"),
                             .extent = {start, start + platter_sysfs_number(folder, "size") * 512},
                             .device = platter_sysfs_device(folder),
                             .hold_fd = -1};
    if (!find_user(claim->device, claim->user))
        hold(claim, folder);
    return true;
}

static void let_go(platter_claim *claim)
{
    if (claim->hold_fd >= 0)
        close(claim->hold_fd);
    claim->hold_fd = -1;
}

bool platter_online_open(const struct stat *status, bool holds, platter_online **online,
                         platter_error *error)
{
    char user[PLATTER_USER_BYTES];
    const sysfs_path folder = platter_sysfs_folder("", status->st_rdev);
    *online = NULL;
    if (!S_ISBLK(status->st_mode) || platter_machine_find_whole_user(status, user))
        return true;
    platter_online *own = calloc(1, sizeof *own);
    DIR *listing = opendir(folder.text);
    bool ok = own != NULL || platter_fail_memory(error);
    /* If none can be held and none shows a user, it may be the whole disk that is claimed. */
    bool has_user = false, is_shared = find_user(status->st_rdev, user);
    for (sysfs_path path; ok && platter_sysfs_next_partition(listing, folder.text, &path);) {
        ok = add_claim(own, path.text, error);
        is_shared |= is_mounted_anywhere(path.text);
    }
    if (listing != NULL)
        closedir(listing);
    for (size_t i = 0; ok && i < own->claims.count; i++) {
        has_user |= own->claims.items[i].user[0] != '\0';
        is_shared |= own->claims.items[i].hold_fd >= 0;
        if (!holds)
            let_go(&own->claims.items[i]);
    }
    if (ok && has_user && is_shared)
        *online = own;
    else
        platter_online_close(own);
    return ok;
}

bool platter_online_is_possible(const struct stat *status)
{
    const sysfs_path folder = platter_sysfs_folder("", status->st_rdev);
    char user[PLATTER_USER_BYTES];
    platter_online *online = NULL;
    platter_error ignored;
    const bool is_possible =
        S_ISBLK(status->st_mode) && (find_user(status->st_rdev, user) || is_claimed(folder.text)) &&
        platter_online_open(status, false, &online, &ignored) && online != NULL;
    platter_online_close(online);
    return is_possible;
}

void platter_online_close(platter_online *online)
{
    if (online == NULL)
        return;
    for (size_t i = 0; i < online->claims.count; i++)
        let_go(&online->claims.items[i]);
    free(online->claims.items);
    free(online);
}

void platter_online_let_go(platter_disk *disk, uint32_t number)
{
    for (size_t i = 0; disk->online != NULL && i < disk->online->claims.count; i++)
        if (disk->online->claims.items[i].number == number)
            let_go(&disk->online->claims.items[i]);
}

bool platter_online_has_rival(const platter_disk *disk, const struct stat *status)
{
    const sysfs_path own = platter_sysfs_folder("", status->st_rdev),
                     whole = platter_sysfs_join(own.text, disk->is_partition ? ".." : ".");
    if (disk->online != NULL)
        return true;
    if (disk->read_only_reason[0] != '\0')
        return is_claimed(whole.text);
    DIR *listing = disk->is_partition ? opendir(whole.text) : NULL;
    bool found = false;
    for (sysfs_path path; !found && platter_sysfs_next_partition(listing, whole.text, &path);)
        found = platter_sysfs_device(path.text) != status->st_rdev && is_claimed(path.text);
    if (listing != NULL)
        closedir(listing);
    return found;
}

static bool is_known(const platter_online *online, const char *folder)
{
    const uint64_t start = platter_sysfs_number(folder, "start") * 512,
                   end = start + platter_sysfs_number(folder, "size") * 512;
    for (const platter_claim *claim = online->claims.items; claim < PLATTER_END(&online->claims);
         claim++)
        if (claim->user[0] != '\0' && claim->extent.start == start && claim->extent.end == end)
            return true;
    return false;
}

/* A hold keeps off a mount, but not a loop device, nor a program that adds a partition. */
bool platter_online_check_rest(const platter_disk *disk, const struct stat *status,
                               platter_error *error)
{
    char user[PLATTER_USER_BYTES];
    const sysfs_path folder = platter_sysfs_folder("", status->st_rdev);
    DIR *listing = opendir(folder.text);
    bool is_used = platter_machine_find_whole_user(status, user);
    for (sysfs_path path; !is_used && platter_sysfs_next_partition(listing, folder.text, &path);)
        is_used =
            !is_known(disk->online, path.text) && find_user(platter_sysfs_device(path.text), user);
    if (listing != NULL)
        closedir(listing);
    return !is_used || platter_fail(error, _("it is in use: %s; release it first"), user);
}

const platter_claim *platter_online_next(const platter_disk *disk, const platter_claim *last)
{
    const platter_online *online = disk->online;
    if (online == NULL)
        return NULL;
    for (const platter_claim *claim = last != NULL ? last + 1 : online->claims.items;
         claim < PLATTER_END(&online->claims); claim++)
        if (claim->user[0] != '\0')
            return claim;
    return NULL;
}

const platter_claim *platter_online_find(const platter_disk *disk, uint64_t start, uint64_t end)
{
    const uint64_t origin = platter_disk_start(disk);
    for (const platter_claim *claim = NULL; (claim = platter_online_next(disk, claim)) != NULL;)
        if (start < end && claim->extent.start < origin + end && origin + start < claim->extent.end)
            return claim;
    return NULL;
}

const platter_claim *platter_online_find_number(const platter_disk *disk, uint32_t number)
{
    const platter_claim *claim = platter_online_next(disk, NULL);
    while (claim != NULL && claim->number != number)
        claim = platter_online_next(disk, claim);
    return claim;
}

bool platter_online_refuse(const platter_claim *claim, platter_error *error)
{
    return platter_fail(
        error, _("partition %u is in use (%s), and this would change it; release it first"),
        claim->number, claim->user);
}

bool platter_online_check(const platter_disk *disk, uint64_t start, uint64_t end,
                          platter_error *error)
{
    const platter_claim *claim = platter_online_find(disk, start, end);
    return claim == NULL || platter_online_refuse(claim, error);
}

bool platter_online_check_plan(const platter_plan *plan, platter_error *error)
{
    bool ok = true;
    for (const platter_step *step = plan->steps.items;
         ok && plan->disk->online != NULL && step < PLATTER_END(&plan->steps); step++)
        ok = platter_online_check(plan->disk, step->offset, step->offset + step->length, error);
    return ok;
}

bool platter_online_shares_page(const platter_disk *disk, uint64_t start, uint64_t end)
{
    if (disk->online == NULL)
        return false;
    const uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE);
    return platter_online_find(disk, round_down(start, page), round_up(end, page)) != NULL;
}
