/* Keeping the folder of records within its limits, at the cost of the disk that fills it. */
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/store.h"

enum { MOST_RECORDS = 1000, NEWEST_KEPT = 10, MISSING_SECONDS = 30 * 86400 };
#define OLDER_BYTES (256 * MIB)

typedef enum { IMAGE_THERE, IMAGE_MISSING, IMAGE_GONE } whereabouts;

typedef union {
    struct file_handle handle;
    uint8_t room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
} handle_buffer;

/* One disk's records, newest first, without those that have been dropped. */
typedef struct {
    const store_item *items;
    size_t count;
    uint64_t bytes;
    bool is_missing;
} pile;

typedef struct {
    const platter_undo_store *store;
    uint64_t bytes;
    size_t count;
} pruning;

void platter_store_note_image(const platter_disk *disk, undo_record *record)
{
    handle_buffer buffer = {.handle.handle_bytes = MAX_HANDLE_SZ};
    struct stat status;
    int mount;
    if (disk->is_device || disk->fd < 0 || fstat(disk->fd, &status) != 0)
        return;
    record->file_system = status.st_dev;
    if (name_to_handle_at(disk->fd, "", &buffer.handle, &mount, AT_EMPTY_PATH) != 0)
        return;
    put32(record->handle, buffer.handle.handle_bytes);
    put32(record->handle + 4, (uint32_t)buffer.handle.handle_type);
    memcpy(record->handle + 8, buffer.handle.f_handle, buffer.handle.handle_bytes);
}

/* The nearest folder above the image's path that is still there. */
static int open_above(const char *path)
{
    char folder[sizeof((undo_record *)NULL)->path];
    int fd = -1;
    snprintf(folder, sizeof folder, "%s", path);
    for (char *slash; fd < 0 && (slash = strrchr(folder, '/')) != NULL;) {
        *slash = '\0';
        fd = open(slash == folder ? "/" : folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    return fd;
}

/* Only root may ask the file system for an inode wherever it has been moved to. */
static whereabouts ask_file_system(const undo_record *record, int folder)
{
    handle_buffer buffer = {.handle = {.handle_bytes = MIN(get32(record->handle), MAX_HANDLE_SZ),
                                       .handle_type = (int)get32(record->handle + 4)}};
    struct stat status;
    memcpy(buffer.handle.f_handle, record->handle + 8, buffer.handle.handle_bytes);
    if (buffer.handle.handle_bytes == 0)
        return IMAGE_MISSING;
    const int fd = open_by_handle_at(folder, &buffer.handle, O_PATH | O_CLOEXEC);
    if (fd < 0)
        return errno == ESTALE ? IMAGE_GONE : IMAGE_MISSING;
    const bool unlinked = fstat(fd, &status) == 0 && status.st_nlink == 0;
    close(fd);
    return unlinked ? IMAGE_GONE : IMAGE_THERE;
}

/* An image that is not at its path may have been renamed, or lie on a drive that is unplugged. */
static whereabouts find_image(const undo_record *record)
{
    char identity[sizeof record->identity];
    struct stat status;
    if (strncmp(record->identity, "image ", 6) != 0)
        return IMAGE_THERE;
    const bool exists = platter_file_identify(AT_FDCWD, record->path, identity, sizeof identity);
    if (exists && strcmp(identity, record->identity) == 0)
        return IMAGE_THERE;
    const int folder = open_above(record->path);
    const bool same_place = folder >= 0 && fstat(folder, &status) == 0 &&
                            status.st_dev == record->file_system,
               inode_reused = exists && strtoull(identity + 6, NULL, 10) ==
                                            strtoull(record->identity + 6, NULL, 10);
    const whereabouts found = !same_place    ? IMAGE_MISSING
                              : inode_reused ? IMAGE_GONE
                                             : ask_file_system(record, folder);
    if (folder >= 0)
        close(folder);
    return found == IMAGE_MISSING && same_place && record->time < time(NULL) - MISSING_SECONDS
               ? IMAGE_GONE
               : found;
}

/* A change that was cut off keeps its record: the disk is no use without it. */
static void drop(pruning *state, const store_item *item)
{
    undo_record record;
    platter_error ignored;
    const bool unfinished = platter_store_open(state->store, item, &record, &ignored) &&
                            !platter_record_is_finished(&record);
    if (!unfinished && unlink(record.file) == 0) {
        state->bytes -= item->size_bytes;
        state->count--;
    }
    platter_record_close(&record);
}

static void drop_oldest(pruning *state, pile *from)
{
    const store_item *item = &from->items[--from->count];
    from->bytes -= item->size_bytes;
    drop(state, item);
}

static int compare_by_key(const void *left, const void *right)
{
    const store_item *a = left, *b = right;
    return a->key != b->key ? compare_numbers(a->key, b->key)
                            : compare_numbers(b->sequence, a->sequence);
}

static void sift_pile(pruning *state, pile *sifted, bool is_current, uint64_t new_bytes)
{
    undo_record record = {.fd = -1};
    platter_error ignored;
    const whereabouts found =
        !is_current && platter_store_open(state->store, sifted->items, &record, &ignored)
            ? find_image(&record)
            : IMAGE_THERE;
    platter_record_close(&record);
    uint64_t newest_bytes = 0;
    for (size_t i = 0, steps = is_current;
         sifted->bytes >= OLDER_BYTES && i < sifted->count && steps < NEWEST_KEPT; i++) {
        newest_bytes += sifted->items[i].size_bytes;
        steps += !platter_store_open(state->store, &sifted->items[i], &record, &ignored) ||
                 record.continues == 0;
        platter_record_close(&record);
    }
    while (sifted->count > 0 &&
           (found == IMAGE_GONE || sifted->bytes - newest_bytes >= OLDER_BYTES))
        drop_oldest(state, sifted);
    sifted->bytes += is_current ? new_bytes : 0;
    sifted->is_missing = found == IMAGE_MISSING;
}

static pile *choose_victim(pile *piles, size_t count, bool by_bytes)
{
    pile *victim = NULL;
    for (pile *next = piles; next < piles + count; next++)
        if (next->count > 0 &&
            (victim == NULL ||
             (next->is_missing != victim->is_missing ? next->is_missing
              : by_bytes                             ? next->bytes > victim->bytes
              : next->count != victim->count         ? next->count > victim->count
                                             : next->items->sequence < victim->items->sequence)))
            victim = next;
    return victim;
}

void platter_store_prune(const platter_undo_store *store, const disk_history *history,
                         uint64_t new_bytes, size_t protected_count)
{
    pruning state = {store, new_bytes, history->items.count + 1};
    store_item *items = calloc(state.count, sizeof *items);
    pile *piles = calloc(state.count, sizeof *piles);
    const size_t item_count = items != NULL && piles != NULL ? history->items.count : 0;
    size_t pile_count = 0;
    for (size_t i = 0; i < item_count; i++)
        items[i] = history->items.items[i];
    platter_list_sort(items, item_count, sizeof *items, compare_by_key);
    for (size_t i = 0; i < item_count; i++) {
        state.bytes += items[i].size_bytes;
        if (items[i].key == history->key && protected_count > 0) {
            protected_count--;
            new_bytes += items[i].size_bytes;
            continue;
        }
        if (pile_count == 0 || items[i].key != piles[pile_count - 1].items->key)
            piles[pile_count++].items = &items[i];
        piles[pile_count - 1].count++;
        piles[pile_count - 1].bytes += items[i].size_bytes;
    }
    for (size_t i = 0; i < pile_count; i++)
        sift_pile(&state, &piles[i], piles[i].items->key == history->key, new_bytes);
    for (pile *victim; (state.bytes > store->total_limit_bytes || state.count > MOST_RECORDS) &&
                       (victim = choose_victim(piles, pile_count,
                                               state.bytes > store->total_limit_bytes)) != NULL;)
        drop_oldest(&state, victim);
    free(items);
    free(piles);
}
