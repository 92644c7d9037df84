/* The folder of undo records. */
#include <dirent.h>
#include <fcntl.h>
#include <pwd.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/checksum.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/store.h"
#include "platter/base/size.h"
#include "platter/base/text.h"

enum { DAY_SECONDS = 86400 };

static bool read_limit(const char *variable, uint64_t *bytes, platter_error *error)
{
    const char *text = getenv(variable);
    return text == NULL || *text == '\0' ||
           platter_size_parse(text, PLATTER_SECTOR_MIN, 0, bytes, error) ||
           platter_fail_in(error, "%s", variable);
}

static void name_folder(char *folder, size_t capacity, const char *base, const char *rest)
{
    if (snprintf(folder, capacity, "%s/%s", base, rest) >= (int)capacity)
        *folder = '\0';
}

/* Under sudo -E or su -m the environment is still the user's. Folders that root made in that home
 * would lock the user out of ~/.local/state, and hold old data that only root may read. */
static bool lies_with_another_user(const char *folder, const char *home)
{
    const char *invoker = getenv("SUDO_UID");
    uint64_t user = 0;
    struct stat status;
    char above[sizeof((platter_undo_store *)NULL)->folder];
    if (geteuid() != 0)
        return false;
    if (home != NULL && strncmp(folder, home, strlen(home)) == 0 && stat(home, &status) == 0 &&
        status.st_uid != 0)
        return true;
    if (invoker == NULL || !platter_number_parse(invoker, 10, UINT32_MAX, &user) || user == 0)
        return false;
    for (const char *slash = folder; *folder != '\0' && (slash = strchr(slash + 1, '/')) != NULL;) {
        snprintf(above, sizeof above, "%.*s", (int)(slash - folder), folder);
        if (stat(above, &status) == 0 && status.st_uid == user)
            return true;
    }
    return false;
}

bool platter_undo_store_init(platter_undo_store *store, const platter_undo_callbacks *callbacks,
                             platter_error *error)
{
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    *store = (platter_undo_store){
        .record_limit_bytes = 2 * GIB, .total_limit_bytes = 4 * GIB, .callbacks = callbacks};
    /* The XDG specification says to ignore a relative path. */
    if (state != NULL && *state == '/')
        name_folder(store->folder, sizeof store->folder, state, "platter");
    else if (home != NULL && *home == '/')
        name_folder(store->folder, sizeof store->folder, home, ".local/state/platter");
    if (lies_with_another_user(store->folder, home)) {
        const struct passwd *root = getpwuid(0);
        memcpy(store->former_folder, store->folder, sizeof store->folder);
        name_folder(store->folder, sizeof store->folder, root != NULL ? root->pw_dir : "/root",
                    ".local/state/platter");
        if (strcmp(store->folder, store->former_folder) == 0)
            store->former_folder[0] = '\0';
    }
    return read_limit("PLATTER_UNDO_LIMIT", &store->record_limit_bytes, error) &&
           read_limit("PLATTER_UNDO_TOTAL", &store->total_limit_bytes, error);
}

uint64_t platter_store_id(const store_item *item)
{
    return platter_checksum_hash(item->sequence + item->key, "", 0) | 1;
}

uint64_t platter_store_key(const platter_disk *disk)
{
    return platter_checksum_hash(0, disk->identity, strlen(disk->identity));
}

void platter_store_path(const platter_undo_store *store, const store_item *item,
                        char file[RECORD_PATH_BYTES])
{
    snprintf(file, RECORD_PATH_BYTES, "%s/%010ju-%016jx.undo",
             item->is_former ? store->former_folder : store->folder, item->sequence, item->key);
}

bool platter_store_open(const platter_undo_store *store, const store_item *item,
                        undo_record *record, platter_error *error)
{
    char file[RECORD_PATH_BYTES];
    platter_store_path(store, item, file);
    return platter_record_open(file, record, error);
}

void platter_store_real_path(const char *name, char *path, size_t capacity)
{
    char *real = realpath(name, NULL), *folder = real == NULL ? platter_file_folder(name) : NULL,
         *real_folder = folder != NULL ? realpath(folder, NULL) : NULL;
    if (real_folder != NULL) /* the file itself is gone */
        snprintf(path, capacity, "%s/%s", real_folder[1] != '\0' ? real_folder : "",
                 platter_text_last_name(name));
    else
        snprintf(path, capacity, "%s", real != NULL ? real : name);
    free(real);
    free(folder);
    free(real_folder);
}

static int compare_items(const void *left, const void *right)
{
    return compare_numbers(((const store_item *)right)->sequence,
                           ((const store_item *)left)->sequence);
}

static bool list_folder(const char *folder, bool is_former, store_items *items,
                        platter_error *error)
{
    DIR *listing = opendir(folder);
    if (listing == NULL)
        return errno == ENOENT || is_former ||
               platter_fail_errno(error, _("cannot read %s"), folder);
    bool ok = true;
    for (const struct dirent *entry; ok && (entry = readdir(listing)) != NULL;) {
        char *rest;
        struct stat status;
        store_item item = {.sequence = strtoull(entry->d_name, &rest, 10), .is_former = is_former};
        if (*rest != '-' || fstatat(dirfd(listing), entry->d_name, &status, 0) != 0 ||
            (is_former && status.st_uid != 0))
            continue;
        item.key = strtoull(rest + 1, &rest, 16);
        item.size_bytes = (uint64_t)status.st_size;
        /* A record that was never completed: its disk was not touched. */
        if (strcmp(rest, ".undo.part") == 0 && status.st_mtime < time(NULL) - DAY_SECONDS)
            unlinkat(dirfd(listing), entry->d_name, 0);
        if (strcmp(rest, ".undo") != 0)
            continue;
        store_item *added = PLATTER_APPEND(items);
        ok = added != NULL || platter_fail_memory(error);
        if (ok)
            *added = item;
    }
    closedir(listing);
    return ok;
}

bool platter_store_list(const platter_undo_store *store, store_items *items, platter_error *error)
{
    const bool ok =
        list_folder(store->folder, false, items, error) &&
        (store->former_folder[0] == '\0' || list_folder(store->former_folder, true, items, error));
    PLATTER_SORT(items, compare_items);
    return ok;
}

static bool make_folder(const char *path, platter_error *error)
{
    if (access(path, F_OK) == 0)
        return true;
    char *parent = platter_file_folder(path);
    if (parent == NULL)
        return platter_fail_memory(error);
    if (strlen(parent) > 1)
        parent[strlen(parent) - 1] = '\0';
    const bool ok = make_folder(parent, error) &&
                    (mkdir(path, 0700) == 0 || errno == EEXIST ||
                     platter_fail_errno(error, _("cannot make %s"), path)) &&
                    platter_file_sync_folder(parent, error);
    free(parent);
    return ok;
}

bool platter_store_make_folder(const platter_undo_store *store, platter_error *error)
{
    return store->folder[0] != '\0'
               ? make_folder(store->folder, error)
               : platter_fail(error, _("neither XDG_STATE_HOME nor HOME names a folder"));
}
