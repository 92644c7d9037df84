#include "disk/file.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/online.h"
#include "platter/base/io.h"
#include "platter/base/size.h"

static bool file_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                      platter_error *error)
{
    platter_bad_sectors *bad = disk->bad_sectors;
    const bool retries = disk->is_device || bad->tolerance != PLATTER_BAD_FAILS;
    /* Of a disk that has died, the cache may still have the folders. */
    if (bad->is_dead ? bad->tolerance != PLATTER_BAD_FAILS
                     : platter_spans_touch(&bad->now, offset, offset + length))
        return platter_bad_sectors_read(disk, offset, bytes, length, error);
    const ssize_t got = platter_io_read(disk->fd, offset, bytes, length);
    if (got < 0 && retries && (errno == EIO || errno == ENODATA))
        return platter_bad_sectors_read(disk, offset, bytes, length, error);
    if (got >= PLATTER_SECTOR_MIN)
        bad->good_offset = round_down(offset, disk->sector_bytes);
    if (got < 0)
        return platter_fail_errno(error, _("cannot read at byte %ju"), offset);
    return (size_t)got == length ||
           platter_fail(error, _("the disk has shrunk since it was opened"));
}

/* Sets errno on failure. */
static bool put(platter_disk *disk, uint64_t offset, const uint8_t *bytes, size_t length)
{
    if (platter_online_shares_page(disk, offset, offset + length))
        return platter_bad_sectors_write(disk, offset, bytes, length);
    return platter_io_write(disk->fd, offset, bytes, length) ||
           (errno == EIO && disk->is_device &&
            platter_bad_sectors_write(disk, offset, bytes, length));
}

static bool file_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes, size_t length,
                       platter_error *error)
{
    if (disk->is_new)
        platter_spans_add(&((file_disk *)disk)->written, offset, offset + length);
    if (!platter_online_check(disk, offset, offset + length, error))
        return false;
    if (!put(disk, offset, bytes, length))
        return platter_fail_errno(error, _("cannot write at byte %ju"), offset);
    platter_bad_sectors_heal(disk, offset, length);
    /* Start the medium on large writes now, so that it works while we read the next files. This
     * is only a hint: the flush reports any failure. A device gets the small writes before it too,
     * so that they stay in order. */
    const uint64_t start = disk->is_device ? 0 : offset;
    if (length >= 256 * KIB)
        (void)sync_file_range(disk->fd, (off_t)start, (off_t)(offset + length - start),
                              SYNC_FILE_RANGE_WRITE);
    return true;
}

/* Where a file cannot have holes punched, what reads as zeros is left alone, and so stays sparse.
 */
static bool write_zeros(platter_disk *disk, uint64_t offset, uint64_t length, platter_error *error)
{
    const platter_spans *written = &((file_disk *)disk)->written;
    uint8_t *block = calloc(1, (size_t)MIN(MIB, length) + 1);
    bool ok = block != NULL || platter_fail_memory(error);
    platter_spans_normalise(&((file_disk *)disk)->written);
    for (uint64_t at = offset; ok && at < offset + length; at += MIB) {
        const size_t part = (size_t)MIN(MIB, offset + length - at);
        if (disk->is_new && !written->incomplete && !platter_spans_touch(written, at, at + part))
            continue;
        ok = disk->is_device || platter_disk_read(disk, at, block, part, error);
        for (size_t done = 0, step = disk->is_device ? MIB : 64 * KIB; ok && done < part;
             done += step) {
            const size_t count = MIN(step, part - done);
            if (disk->is_device || !all_zero(block + done, count))
                ok = file_write(disk, at + done, memset(block + done, 0, count), count, error);
        }
    }
    free(block);
    return ok;
}

static bool file_zero(platter_disk *disk, uint64_t offset, uint64_t length, platter_error *error)
{
    uint64_t range[2] = {offset, length};
    platter_span *data = &((file_disk *)disk)->data;
    data->start = MAX(data->start, offset + length);
    if (!platter_online_check(disk, offset, offset + length, error))
        return false;
    /* The kernel zeroes at once, so what waits in its cache would otherwise come later, out of
     * order. */
    if (disk->is_device && length < PLATTER_LONG_ZEROS_BYTES)
        return write_zeros(disk, offset, length, error);
    if (disk->is_device && offset > 0)
        (void)sync_file_range(disk->fd, 0, (off_t)offset, SYNC_FILE_RANGE_WRITE);
    const int result = disk->is_device
                           ? ioctl(disk->fd, BLKZEROOUT, range)
                           : fallocate(disk->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                       (off_t)offset, (off_t)length);
    if (result == 0)
        platter_bad_sectors_heal(disk, offset, length);
    return result == 0 || write_zeros(disk, offset, length, error);
}

static bool file_flush(platter_disk *disk, platter_error *error)
{
    return fdatasync(disk->fd) == 0 || platter_fail_errno(error, _("cannot flush the disk"));
}

static bool file_resize(platter_disk *disk, uint64_t size_bytes, platter_error *error)
{
    if (ftruncate(disk->fd, (off_t)size_bytes) != 0)
        return platter_fail_errno(error, _("cannot give the image a size of %s"),
                                  platter_size_format(size_bytes).text);
    disk->size_bytes = size_bytes;
    ((file_disk *)disk)->data = (platter_span){0};
    return true;
}

/* SEEK_HOLE takes time in proportion to the data before the hole, so its answer is cached. */
static void file_find_data(platter_disk *disk, uint64_t offset, uint64_t *start, uint64_t *end)
{
    platter_span *data = &((file_disk *)disk)->data;
    if (disk->is_device)
        return;
    if (offset < data->start || offset >= data->end)
        platter_io_find_data(disk->fd, offset, &data->start, &data->end);
    *start = MAX(offset, data->start);
    *end = data->end;
}

static bool file_close(platter_disk *disk, platter_error *error)
{
    file_disk *file = (file_disk *)disk;
    platter_spans_free(&file->written);
    platter_spans_free(&file->bad_sectors.now);
    platter_spans_free(&file->bad_sectors.ever);
    if (disk->is_new && !file->unnamed)
        unlink(disk->name);
    const bool ok = disk->fd < 0 || close(disk->fd) == 0 ||
                    platter_fail_errno(error, _("cannot close the disk"));
    if (file->parent_fd >= 0)
        close(file->parent_fd);
    platter_online_close(disk->online);
    free(disk);
    return ok;
}

const platter_disk_ops platter_file_ops = {file_read,   file_write,     file_zero, file_flush,
                                           file_resize, file_find_data, file_close};

bool platter_file_discard(platter_disk *disk, uint64_t offset, uint64_t length)
{
    uint64_t range[2] = {offset, length};
    if (disk->fd < 0 || platter_online_find(disk, offset, offset + length) != NULL ||
        ioctl(disk->fd, BLKDISCARD, range) != 0)
        return false;
    platter_bad_sectors_heal(disk, offset, length);
    return true;
}

void platter_file_drop_cache(platter_disk *disk)
{
    /* BLKFLSBUF needs a privilege that the advice does not. */
    if (disk->fd >= 0 && disk->is_device && ioctl(disk->fd, BLKFLSBUF, 0) != 0)
        (void)posix_fadvise(disk->fd, 0, 0, POSIX_FADV_DONTNEED);
}

void platter_file_forget(platter_disk *disk)
{
    platter_file_drop_cache(disk);
    if (disk->fd >= 0 && !disk->is_device)
        (void)posix_fadvise(disk->fd, 0, 0, POSIX_FADV_DONTNEED);
}

char *platter_file_folder(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash == NULL ? strdup(".") : strndup(path, (size_t)(slash - path) + 1);
}

bool platter_file_sync_folder(const char *folder, platter_error *error)
{
    const int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A folder may be writable and not readable, and some file systems cannot flush one. */
    const bool ok = (fd >= 0 && fsync(fd) == 0) || errno == EACCES || errno == EINVAL ||
                    platter_fail_errno(error, _("cannot flush %s"), folder);
    if (fd >= 0)
        close(fd);
    return ok;
}

bool platter_file_sync_parent(const char *path, platter_error *error)
{
    char *folder = platter_file_folder(path);
    const bool ok =
        folder != NULL ? platter_file_sync_folder(folder, error) : platter_fail_memory(error);
    free(folder);
    return ok;
}

/* Linking it needs /proc. */
int platter_file_open_unnamed(const char *path, mode_t mode)
{
    char *folder = platter_file_folder(path);
    const int fd = folder != NULL && access("/proc/self/fd", X_OK) == 0
                       ? open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, mode)
                       : -1;
    free(folder);
    return fd;
}

bool platter_file_link(int fd, const char *path)
{
    return linkat(AT_FDCWD, platter_io_fd_path(fd).text, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0;
}

bool platter_file_publish(platter_disk *disk, platter_error *error)
{
    file_disk *file = (file_disk *)disk;
    if (file->unnamed && !platter_file_link(disk->fd, disk->name))
        return platter_fail_errno(error, _("cannot create the image"));
    file->unnamed = false;
    disk->is_new = !platter_file_sync_parent(disk->name, error);
    return !disk->is_new;
}
