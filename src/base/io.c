#include "platter/base/io.h"

#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/size.h"
#include "platter/base/text.h"

ssize_t platter_io_read(int fd, uint64_t offset, void *buffer, size_t length)
{
    size_t done = 0;
    while (done < length) {
        uint8_t *at = (uint8_t *)buffer + done;
        const ssize_t got = offset == PLATTER_IO_STREAM
                                ? read(fd, at, length - done)
                                : pread(fd, at, length - done, (off_t)(offset + done));
        if (got == 0)
            break;
        if (got > 0)
            done += (size_t)got;
        else if (errno != EINTR)
            return -1;
    }
    return (ssize_t)done;
}

bool platter_io_write(int fd, uint64_t offset, const void *buffer, size_t length)
{
    for (size_t done = 0; done < length;) {
        const uint8_t *at = (const uint8_t *)buffer + done;
        const ssize_t put = offset == PLATTER_IO_STREAM
                                ? write(fd, at, length - done)
                                : pwrite(fd, at, length - done, (off_t)(offset + done));
        if (put == 0)
            errno = ENOSPC;
        if (put > 0)
            done += (size_t)put;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

void platter_io_find_data(int fd, uint64_t offset, uint64_t *start, uint64_t *end)
{
    const off_t data = lseek(fd, (off_t)offset, SEEK_DATA);
    *end = UINT64_MAX;
    if (data < 0) {
        /* Where holes cannot be asked for, everything is data. */
        *start = errno == ENXIO ? UINT64_MAX : offset;
        return;
    }
    const off_t hole = lseek(fd, data, SEEK_HOLE);
    *start = (uint64_t)data;
    if (hole > data)
        *end = (uint64_t)hole;
}

platter_word platter_io_fd_path(int fd)
{
    return platter_word_format("/proc/self/fd/%d", fd);
}

uint8_t *platter_io_load(const char *path, size_t limit, size_t *length, platter_error *error)
{
    const bool is_stdin = strcmp(path, "-") == 0;
    const char *name = is_stdin ? _("standard input") : path;
    const int fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    uint8_t *bytes = fd < 0 ? NULL : malloc(limit + 1);
    const ssize_t got =
        bytes == NULL ? -1 : platter_io_read(fd, PLATTER_IO_STREAM, bytes, limit + 1);
    if (got < 0)
        platter_error_errno(error, _("cannot read %s"), name);
    else if ((size_t)got > limit)
        platter_error_set(error, _("%s is larger than the limit of %s"), name,
                          platter_size_format(limit).text);
    if (fd >= 0 && !is_stdin)
        close(fd);
    if (got < 0 || (size_t)got > limit) {
        free(bytes);
        return NULL;
    }
    *length = (size_t)got;
    return bytes;
}

char *platter_io_load_text(const char *path, size_t limit, platter_error *error)
{
    size_t length;
    uint8_t *bytes = platter_io_load(path, limit, &length, error);
    if (bytes == NULL)
        return NULL;
    char *text = platter_text_decode_file(bytes, length, error);
    if (text == NULL && strcmp(path, "-") != 0)
        platter_error_prefix(error, "%s", path);
    free(bytes);
    return text;
}
