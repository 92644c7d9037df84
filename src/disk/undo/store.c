/* The folder of undo records. A record's name is its sequence number and its disk's key. */
#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/record.h"
#include "platter/base/checksum.h"
#include "platter/base/size.h"

enum { MOST_RECORDS = 1000, DAY_SECONDS = 86400 };

static bool read_limit(const char *variable, uint64_t *bytes, platter_error *error)
{
    const char *text = getenv(variable);
    return text == NULL || *text == '\0' ||
           platter_size_parse(text, PLATTER_SECTOR_MIN, 0, bytes, error) ||
           platter_fail_in(error, "%s", variable);
}

bool platter_undo_store_init(platter_undo_store *store, platter_error *error)
{
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    *store = (platter_undo_store){.record_limit_bytes = 2 * GIB, .total_limit_bytes = 4 * GIB};
    int length = 0;
    /* The XDG specification says to ignore a relative path. */
    if (state != NULL && *state == '/')
        length = snprintf(store->folder, sizeof store->folder, "%s/platter", state);
    else if (home != NULL && *home == '/')
        length = snprintf(store->folder, sizeof store->folder, "%s/.local/state/platter", home);
    if (length >= (int)sizeof store->folder)
        store->folder[0] = '\0';
    return read_limit("PLATTER_UNDO_LIMIT", &store->record_limit_bytes, error) &&
           read_limit("PLATTER_UNDO_TOTAL", &store->total_limit_bytes, error);
}

uint64_t platter_store_key(const platter_disk *disk)
{
    return platter_checksum_hash(0, disk->identity, strlen(disk->identity));
}

void platter_store_path(const platter_undo_store *store, const store_item *item,
                        char file[RECORD_PATH_BYTES])
{
    snprintf(file, RECORD_PATH_BYTES, "%s/%010ju-%016jx.undo", store->folder, item->sequence,
             item->disk_key);
}

void platter_store_disk_path(const platter_disk *disk, char *path, size_t capacity)
{
    char *real = realpath(disk->name, NULL);
    snprintf(path, capacity, "%s", real != NULL ? real : disk->name);
    free(real);
}

static int compare_items(const void *left, const void *right)
{
    return compare_numbers(((const store_item *)right)->sequence,
                           ((const store_item *)left)->sequence);
}

bool platter_store_list(const platter_undo_store *store, store_items *items, platter_error *error)
{
    DIR *listing = opendir(store->folder);
    if (listing == NULL)
        return errno == ENOENT || platter_fail_errno(error, _("cannot read %s"), store->folder);
    bool ok = true;
    for (const struct dirent *entry; ok && (entry = readdir(listing)) != NULL;) {
        char *rest;
        struct stat status;
        store_item item = {.sequence = strtoull(entry->d_name, &rest, 10)};
        if (*rest != '-' || fstatat(dirfd(listing), entry->d_name, &status, 0) != 0)
            continue;
        item.disk_key = strtoull(rest + 1, &rest, 16);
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

void platter_store_prune(const platter_undo_store *store, const store_items *items,
                         uint64_t new_bytes)
{
    for (size_t i = 0; i < items->count; i++) {
        char file[RECORD_PATH_BYTES];
        new_bytes += items->items[i].size_bytes;
        if (new_bytes <= store->total_limit_bytes && i + 1 < MOST_RECORDS)
            continue;
        platter_store_path(store, &items->items[i], file);
        unlink(file);
    }
}

void platter_store_disturb(const platter_undo_store *store, uint64_t disk_key)
{
    /* If this fails, undo is only stricter than it need be. */
    platter_error ignored;
    store_items items = {0};
    platter_store_list(store, &items, &ignored);
    for (size_t i = 0; i < items.count; i++) {
        char file[RECORD_PATH_BYTES];
        undo_record record;
        if (items.items[i].disk_key != disk_key)
            continue;
        platter_store_path(store, &items.items[i], file);
        if (platter_record_open(file, &record, &ignored) && record.state == RECORD_FINISHED)
            platter_record_set_state(&record, RECORD_DISTURBED, &ignored);
        platter_record_close(&record);
    }
    free(items.items);
}
