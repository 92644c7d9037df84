#include "disk/render.h"

#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"

static void replace_fd(int *fd, int successor)
{
    if (*fd >= 0)
        close(*fd);
    *fd = successor;
}

static bool open_origin(step_reader *reader, const platter_origin *origin)
{
    if (reader->origin == origin && reader->fd >= 0)
        return true;
    if (origin->folder != NULL && origin->folder != reader->folder) {
        replace_fd(&reader->folder_fd, open(origin->folder, O_PATH | O_DIRECTORY | O_CLOEXEC));
        reader->folder = origin->folder;
    }
    reader->origin = origin;
    /* O_NONBLOCK: a file swapped for a FIFO since the scan must not hang us. */
    replace_fd(&reader->fd, openat(origin->folder != NULL ? reader->folder_fd : AT_FDCWD,
                                   origin->name, O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    return reader->fd >= 0;
}

/* With the file's last bytes this asks for one more, which shows whether the file has grown
 * without the cost of another call. */
static ssize_t read_watching_the_end(int fd, uint64_t offset, uint8_t *bytes, size_t length,
                                     bool at_end)
{
    uint8_t extra;
    const struct iovec parts[] = {{bytes, length}, {&extra, 1}};
    const ssize_t got = preadv(fd, parts, at_end ? 2 : 1, (off_t)offset);
    return got >= (ssize_t)length ? got : platter_io_read(fd, offset, bytes, length);
}

static bool read_origin(step_reader *reader, const platter_origin *origin, uint64_t offset,
                        uint8_t *bytes, size_t length, platter_error *error)
{
    const size_t wanted =
        offset < origin->size_bytes ? (size_t)MIN(length, origin->size_bytes - offset) : 0;
    memset(bytes + wanted, 0, length - wanted);
    if (wanted == 0)
        return true;
    const ssize_t got = open_origin(reader, origin)
                            ? read_watching_the_end(reader->fd, offset, bytes, wanted,
                                                    offset + wanted == origin->size_bytes)
                            : -1;
    if (got == (ssize_t)wanted)
        return true;
    platter_error_set(error, "%s",
                      got < 0 ? strerror(errno)
                              : _("the file changed size while it was being read"));
    return platter_fail_in(error, "%s%s%s", origin->folder != NULL ? origin->folder : "",
                           origin->folder != NULL ? "/" : "", origin->name);
}

bool platter_step_render(step_reader *reader, const platter_step *step, uint64_t skip,
                         uint8_t *bytes, size_t length, platter_error *error)
{
    const uint64_t offset = step->source_offset + skip;
    if (step->kind == PLATTER_STEP_COPY)
        return read_origin(reader, step->origin, offset, bytes, length, error);
    if (step->kind == PLATTER_STEP_WRITE)
        memcpy(bytes, step->bytes + offset, length);
    else if (step->kind == PLATTER_STEP_GENERATE)
        step->generator->render(step->generator, offset, bytes, length);
    else
        memset(bytes, 0, length);
    return true;
}

void platter_step_reader_close(step_reader *reader)
{
    replace_fd(&reader->fd, -1);
    replace_fd(&reader->folder_fd, -1);
}
