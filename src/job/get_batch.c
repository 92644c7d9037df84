#include "job/get_batch.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "base/parallel.h"
#include "platter/base/io.h"
#include "platter/base/text.h"

enum { MOST_ITEMS = 2048, MOST_FOLDERS = 64, ROOM_BYTES = 8 << 20, SMALL_BYTES = 256 << 10 };

typedef struct {
    int folder, cause;
    const char *path; /* NULL for the folder itself; the contents follow it */
    size_t length;
    time_t modified;
    mode_t mode;
} item;

struct get_batch {
    platter_files *files;
    platter_notes *problems;
    size_t count, folders, used, failures;
    atomic_size_t next;
    item items[MOST_ITEMS];
    char room[ROOM_BYTES];
};

get_batch *platter_batch_open(platter_files *files, platter_notes *problems)
{
    get_batch *batch = calloc(1, sizeof *batch);
    if (batch != NULL) {
        batch->files = files;
        batch->problems = problems;
    }
    return batch;
}

void platter_get_set_time(int fd, time_t modified)
{
    (void)futimens(fd, (const struct timespec[2]){{.tv_nsec = UTIME_OMIT}, {.tv_sec = modified}});
}

static void create(item *file)
{
    const char *name = platter_text_last_name(file->path);
    const int fd = openat(file->folder, name, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, file->mode);
    file->cause =
        fd >= 0 && platter_io_write(fd, 0, name + strlen(name) + 1, file->length) ? 0 : errno;
    if (fd < 0)
        return;
    platter_get_set_time(fd, file->modified);
    if (close(fd) != 0 && file->cause == 0)
        file->cause = errno;
    if (file->cause != 0)
        unlinkat(file->folder, name, 0);
}

static void *work(void *context)
{
    get_batch *batch = context;
    for (size_t first = batch->next, end; first < batch->count; first = batch->next) {
        for (end = first;
             end < batch->count && batch->items[end].folder == batch->items[first].folder;)
            end++;
        for (size_t i = atomic_compare_exchange_strong(&batch->next, &(size_t){first}, end) ? first
                                                                                            : end;
             i < end; i++)
            if (batch->items[i].path != NULL)
                create(&batch->items[i]);
    }
    return NULL;
}

static void empty(get_batch *batch)
{
    batch->next = 0;
    platter_parallel(work, batch);
    for (const item *each = batch->items; each < PLATTER_END(batch); each++) {
        if (each->path == NULL) {
            platter_get_set_time(each->folder, each->modified);
            close(each->folder);
        } else if (each->cause == EEXIST) {
            platter_notes_add(
                batch->problems, PLATTER_NOTE_WARNING, "%s: %s", each->path,
                _("the volume has two files of this name, and only the first is copied"));
        } else if (each->cause != 0) {
            platter_notes_add(batch->problems, PLATTER_NOTE_WARNING, "%s: %s: %s", each->path,
                              _("cannot write the copy"), strerror(each->cause));
        }
        batch->failures += each->cause != 0;
    }
    batch->count = batch->folders = batch->used = 0;
}

static bool take_bytes(void *context, const uint8_t *bytes, size_t length, platter_error *error)
{
    get_batch *batch = context;
    (void)error;
    memcpy(batch->room + batch->used, bytes, length);
    batch->used += length;
    return true;
}

bool platter_batch_add(get_batch *batch, int folder, const char *path, const platter_entry *entry)
{
    platter_error again; /* when it is copied by itself */
    if (entry->size_bytes > SMALL_BYTES || entry->is_damaged)
        return false;
    if (batch->count == MOST_ITEMS ||
        batch->used + strlen(path) + 1 + entry->size_bytes > ROOM_BYTES)
        empty(batch);
    const char *kept = batch->room + batch->used;
    take_bytes(batch, (const uint8_t *)path, strlen(path) + 1, &again);
    if (!platter_files_read(batch->files, entry, take_bytes, batch, &again))
        return false;
    batch->items[batch->count++] = (item){folder,
                                          0,
                                          kept,
                                          (size_t)entry->size_bytes,
                                          (time_t)platter_files_time(batch->files, entry),
                                          entry->attributes & PLATTER_READ_ONLY ? 0444 : 0666};
    return true;
}

void platter_batch_leave(get_batch *batch, int folder, const platter_entry *entry)
{
    if (batch->count == MOST_ITEMS || batch->folders == MOST_FOLDERS)
        empty(batch);
    batch->folders++;
    batch->items[batch->count++] =
        (item){.folder = folder, .modified = (time_t)platter_files_time(batch->files, entry)};
}

size_t platter_batch_close(get_batch *batch)
{
    if (batch == NULL)
        return 0;
    empty(batch);
    const size_t failures = batch->failures;
    free(batch);
    return failures;
}
