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
    if (origin->supplier != NULL)
        return origin->supplier->read(origin->supplier, origin->item, offset, bytes, wanted,
                                      error) ||
               platter_fail_in(error, "%s", origin->name);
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

static bool read_old(step_reader *reader, uint64_t offset, uint8_t *bytes, size_t length,
                     platter_error *error)
{
    const platter_spans *stashed = &reader->stashed;
    if (!platter_disk_read(reader->disk, offset, bytes, length, error))
        return false;
    for (size_t i = platter_spans_seek(stashed, offset);
         i < stashed->count && stashed->items[i].start < offset + length; i++) {
        const uint64_t start = MAX(offset, stashed->items[i].start);
        const size_t part = (size_t)(MIN(offset + length, stashed->items[i].end) - start);
        if (platter_io_read(reader->stash_fd,
                            reader->stash_places[i] + (start - stashed->items[i].start),
                            bytes + (start - offset), part) != (ssize_t)part)
            return platter_fail_errno(error, _("cannot read %s"), _("the scratch file"));
    }
    return true;
}

static bool fill_stash(step_reader *reader, uint8_t *chunk, platter_error *error)
{
    uint64_t place = 0;
    for (size_t i = 0; i < reader->stashed.count; i++) {
        const platter_span span = reader->stashed.items[i];
        reader->stash_places[i] = place;
        for (uint64_t at = span.start, length; at < span.end; at += length, place += length) {
            length = MIN(MIB, span.end - at);
            if (!platter_disk_read(reader->disk, at, chunk, (size_t)length, error))
                return false;
            if (!platter_io_write(reader->stash_fd, place, chunk, (size_t)length))
                return platter_io_fail_scratch(platter_spans_total(&reader->stashed), place, error);
        }
    }
    return true;
}

bool platter_step_reader_stash(step_reader *reader, const platter_plan *plan, platter_error *error)
{
    platter_plan early = *plan;
    platter_spans written = {0};
    early.steps.count = 0;
    for (size_t i = 0; i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        if (step->kind != PLATTER_STEP_MOVE)
            continue;
        platter_spans_add(&reader->stashed, step->source_offset,
                          step->source_offset + step->length);
        early.steps.count = i + 1;
    }
    platter_spans_normalise(&reader->stashed);
    platter_plan_spans(&early, 0, &written);
    platter_spans_intersect(&reader->stashed, &written);
    platter_spans_free(&written);
    if (reader->stashed.count == 0 && !reader->stashed.incomplete)
        return true;
    uint8_t *chunk = malloc(MIB);
    reader->stash_places = calloc(reader->stashed.count + 1, sizeof *reader->stash_places);
    const bool ok = chunk != NULL && reader->stash_places != NULL && !reader->stashed.incomplete
                        ? (reader->stash_fd = platter_io_scratch(error)) >= 0 &&
                              fill_stash(reader, chunk, error)
                        : platter_fail_memory(error);
    free(chunk);
    return ok;
}

bool platter_step_render(step_reader *reader, const platter_step *step, uint64_t skip,
                         uint8_t *bytes, size_t length, platter_error *error)
{
    const uint64_t offset = step->source_offset + skip;
    if (step->kind == PLATTER_STEP_COPY || step->kind == PLATTER_STEP_GENERATE)
        return read_origin(reader, step->origin, offset, bytes, length, error);
    if (step->kind == PLATTER_STEP_MOVE || step->kind == PLATTER_STEP_SHIFT)
        return read_old(reader, offset, bytes, length, error);
    if (step->kind == PLATTER_STEP_WRITE)
        memcpy(bytes, step->bytes + offset, length);
    else
        memset(bytes, step->kind == PLATTER_STEP_FILL ? step->fill : 0, length);
    platter_disk *whole = step->kind == PLATTER_STEP_STREAM ? step->stream->whole : NULL;
    if (whole != NULL)
        return offset >= whole->size_bytes ||
               platter_disk_read(whole, offset, bytes,
                                 (size_t)MIN(length, whole->size_bytes - offset), error);
    if (step->kind == PLATTER_STEP_STREAM && offset < step->stream->start_length)
        memcpy(bytes, step->stream->start + offset,
               (size_t)MIN(length, step->stream->start_length - offset));
    return true;
}

void platter_step_reader_close(step_reader *reader)
{
    replace_fd(&reader->fd, -1);
    replace_fd(&reader->folder_fd, -1);
    reader->folder = NULL;
    replace_fd(&reader->stash_fd, -1);
    platter_spans_free(&reader->stashed);
    free(reader->stash_places);
    reader->stash_places = NULL;
}
