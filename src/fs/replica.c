#include "fs/replica.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/intercept.h"
#include "disk/overlay.h"

#define CHUNK_BYTES MIB

/* A compressing file system turns zeros into holes, and some others never admit to a hole. */
static bool tells_holes(int fd)
{
    static const uint8_t zeros[64 * 1024];
    uint64_t start = 1, end = 0;
    if (platter_io_write(fd, 0, zeros, sizeof zeros) && ftruncate(fd, (off_t)(16 * MIB)) == 0 &&
        fdatasync(fd) == 0)
        platter_io_find_data(fd, 0, &start, &end);
    return start == 0 && end < 16 * MIB;
}

static bool make_file(replica *copy, const char *parent, platter_error *error)
{
    platter_io_close_folder(&copy->folder);
    if (!platter_io_open_folder(&copy->folder, parent, error))
        return false;
    snprintf(copy->path, sizeof copy->path, "%s/volume", copy->folder.path);
    const int fd = open(copy->path, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    /* Past the old volume's end, only a hole tells that nothing was written. */
    errno = fd >= 0 ? EOPNOTSUPP : errno;
    const bool ok =
        (fd >= 0 && (copy->region.size_bytes == copy->setup.old.size_bytes || tells_holes(fd)) &&
         ftruncate(fd, 0) == 0 && ftruncate(fd, (off_t)copy->region.size_bytes) == 0) ||
        platter_io_fail_scratch(0, 0, error);
    if (fd >= 0)
        close(fd);
    return ok;
}

static bool fill_file(replica *copy, const platter_spans *data, platter_error *error)
{
    const platter_region *old = &copy->setup.old;
    const uint64_t total = platter_spans_total(data);
    uint8_t *chunk = malloc(CHUNK_BYTES);
    uint64_t done = 0;
    bool ok = (chunk != NULL && !data->incomplete) || platter_fail_memory(error);
    for (size_t i = 0; ok && i < data->count; i++) {
        for (uint64_t at = data->items[i].start; ok && at < data->items[i].end; at += CHUNK_BYTES) {
            const size_t length = (size_t)MIN(CHUNK_BYTES, data->items[i].end - at);
            ok = platter_watcher_tell(&copy->setup.watcher, PLATTER_PHASE_READING, done, total,
                                      error) &&
                 platter_disk_read(old->disk, at, chunk, length, error) &&
                 (all_zero(chunk, length) ||
                  platter_io_write(copy->region.disk->fd, at - old->offset_bytes, chunk, length) ||
                  platter_io_fail_scratch(total, done, error));
            done += length;
        }
    }
    free(chunk);
    return ok;
}

static bool open_copy(replica *copy, platter_error *error)
{
    const platter_region *old = &copy->setup.old;
    const platter_open_options options = {.mode = PLATTER_OPEN_WRITE, .raw = true};
    platter_spans data = {0};
    platter_error ignored;
    platter_spans_add(&data, old->offset_bytes, old->offset_bytes + old->size_bytes);
    platter_disk_keep_data(old->disk, &data);
    /* A new volume is mostly small enough for memory, which always tells holes. */
    const bool ok =
        (make_file(copy, platter_io_scratch_folder(), error)
             ? platter_io_check_scratch(platter_spans_total(&data) + copy->setup.need_bytes, error)
             : old->size_bytes == 0 && make_file(copy, "/dev/shm", &ignored)) &&
        (copy->region.disk = platter_disk_open(copy->path, &options, error)) != NULL &&
        fill_file(copy, &data, error);
    platter_spans_free(&data);
    return ok;
}

bool platter_replica_open(replica *copy, const replica_setup *setup, platter_error *error)
{
    const uint64_t size_bytes = MAX(setup->size_bytes, setup->old.size_bytes);
    *copy = (replica){.setup = *setup, .region.size_bytes = size_bytes, .window_fd = -1};
    copy->setup.intercepts = setup->intercepts || platter_intercept_available();
    if (!copy->setup.intercepts)
        return open_copy(copy, error);
    copy->region.disk = platter_overlay_open(&setup->old, size_bytes, setup->need_bytes, error);
    if (copy->region.disk == NULL ||
        (copy->window_fd = platter_intercept_window(size_bytes, error)) < 0)
        return false;
    snprintf(copy->path, sizeof copy->path, "%s", platter_io_fd_path(copy->window_fd).text);
    return true;
}

void platter_replica_close(replica *copy)
{
    if (copy->window_fd >= 0)
        close(copy->window_fd);
    if (!copy->planned)
        platter_disk_close(copy->region.disk, NULL);
    platter_io_close_folder(&copy->folder);
}

bool platter_replica_write(replica *copy, uint64_t offset, const uint8_t *bytes, size_t length,
                           platter_error *error)
{
    platter_disk *disk = copy->region.disk;
    return (offset <= disk->size_bytes && length <= disk->size_bytes - offset)
               ? disk->ops->write(disk, offset, bytes, length, error)
               : platter_fail(error, _("it is damaged"));
}

/* resize2fs cuts the file short. */
static bool run_on_copy(replica *copy, platter_error *error)
{
    platter_disk *disk = copy->region.disk;
    const bool ok = platter_process_run(&copy->last, error);
    if (!ok && strstr(copy->last.said, "No space left on device") != NULL) {
        copy->last.status = -1;
        errno = ENOSPC;
        return platter_io_fail_scratch(0, 0, error);
    }
    return disk->ops->resize(disk, disk->size_bytes, error) && ok;
}

bool platter_replica_run(replica *copy, const char *const *words, const char *const *settings,
                         platter_error *error)
{
    const bool is_copy = copy->window_fd < 0;
    char path[PATH_MAX];
    const char *arguments[REPLICA_WORDS + 1] = {path}, *all[REPLICA_WORDS + 3] = {"LC_ALL=C"};
    size_t count = 1;
    for (size_t i = 1; words[i] != NULL; i++)
        arguments[i] = words[i];
    while (settings != NULL && *settings != NULL)
        all[count++] = *settings++;
    /* e2fsprogs would zero a copy by punching holes, which say that nothing was written. */
    all[count] = is_copy ? "UNIX_IO_NOZEROOUT=1" : NULL;
    copy->last = (process){.arguments = arguments,
                           .settings = all,
                           .shared_fd = MAX(copy->window_fd, 0),
                           .status = -1};
    const bool ok =
        platter_process_need(words[0], copy->setup.tools->package, path, error) &&
        (is_copy ? run_on_copy(copy, error)
                 : platter_intercept_run(&(interception){copy->region.disk, copy->setup.watcher,
                                                         copy->setup.tools->resolves_paths},
                                         &copy->last, error));
    copy->last.arguments = copy->last.settings = NULL;
    return ok;
}

uint64_t platter_replica_figure(const replica *copy, const char *words)
{
    const char *found = strstr(copy->last.said, words);
    return found != NULL ? strtoull(found + strlen(words), NULL, 10) : 0;
}

void platter_replica_log_reads(replica *copy, platter_spans *set)
{
    if (copy->window_fd >= 0)
        platter_overlay_log_reads(copy->region.disk, set);
    else if (set != NULL)
        platter_spans_add(set, 0, copy->setup.old.size_bytes);
}
