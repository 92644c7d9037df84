#include "source/input.h"

#include <poll.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/io.h"

/* Enough for the largest block of a compression, twice over. */
#define REPLAY_BYTES (24 * MIB)

void *platter_input_push(input **top, size_t size, platter_error *error)
{
    input *layer = calloc(1, size);
    if (layer == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    layer->below = *top;
    layer->size_bytes = PLATTER_SIZE_UNKNOWN;
    return *top = layer;
}

void platter_input_close(input *top)
{
    for (input *below; top != NULL; top = below) {
        below = top->below;
        if (top->close != NULL)
            top->close(top);
        free(top->ahead);
        free(top);
    }
}

static bool read_on(input *from, uint8_t *bytes, size_t length, size_t *got, platter_error *error)
{
    for (size_t part = 0; *got < length && !from->ended; *got += part) {
        if ((from->watcher != NULL &&
             !platter_watcher_tell(from->watcher, PLATTER_PHASE_READING, from->offset,
                                   from->disk != NULL ? from->size_bytes : 0, error)) ||
            !from->read(from, bytes + *got, length - *got, &part, error))
            return false;
        if (from->hash.digits != 0)
            platter_hash_add(&from->hash, bytes + *got, part);
        from->offset += part;
        from->ended = part == 0;
    }
    return true;
}

bool platter_input_read(input *from, uint8_t *bytes, size_t length, size_t *got,
                        platter_error *error)
{
    *got = MIN(length, from->ahead_end - from->ahead_start);
    if (*got > 0)
        memcpy(bytes, from->ahead + from->ahead_start, *got);
    from->ahead_start += *got;
    return read_on(from, bytes, length, got, error);
}

bool platter_input_peek(input *from, size_t length, platter_error *error)
{
    if (length <= from->ahead_end)
        return true;
    uint8_t *grown = realloc(from->ahead, length);
    if (grown == NULL)
        return platter_fail_memory(error);
    from->ahead = grown;
    memset(grown + from->ahead_end, 0, length - from->ahead_end);
    return read_on(from, grown, length, &from->ahead_end, error);
}

uint64_t platter_input_position(const input *from)
{
    return from->offset - (from->ahead_end - from->ahead_start);
}

uint64_t platter_input_pass(input *from, uint64_t most, bool any)
{
    const uint64_t count =
        from->pass != NULL && from->hash.digits == 0 && from->ahead_start == from->ahead_end
            ? from->pass(from, most, any)
            : 0;
    from->offset += count;
    return count;
}

static bool drain_to(input *from, uint64_t end, platter_error *error)
{
    uint8_t block[16 * KIB];
    platter_input_pass(from, UINT64_MAX, true);
    for (size_t got; !from->ended && from->offset < end;)
        if (!platter_input_read(from, block, sizeof block, &got, error))
            return false;
    return true;
}

bool platter_input_drain(input *from, platter_error *error)
{
    return drain_to(from, UINT64_MAX, error);
}

bool platter_input_check_start(input *from, platter_error *error)
{
    return drain_to(from, 46 * MIB, error); /* the most that a block unpacks to */
}

bool platter_input_note_trailing(const input *top, const char *name, platter_notes *notes)
{
    uint64_t count = 0;
    for (; top != NULL; top = top->below)
        count += top->trailing_bytes;
    if (count != 0)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("%s has %s after its compressed data, such as a signature; that is left out"), name,
            platter_size_format(count).text);
    return count != 0;
}

static bool read_disk(input *self, uint8_t *bytes, size_t length, size_t *got, platter_error *error)
{
    *got = (size_t)MIN(length, self->size_bytes - self->offset);
    return *got == 0 || platter_disk_read(self->disk, self->offset, bytes, *got, error);
}

static uint64_t pass_disk(input *self, uint64_t most, bool any)
{
    uint64_t data = self->offset, end;
    if (any || !platter_disk_find_data(self->disk, &data, self->size_bytes, &end))
        data = self->size_bytes;
    return any ? MIN(most, data - self->offset)
               : round_down(MIN(most, data - self->offset), PLATTER_SECTOR_MIN);
}

bool platter_input_disk(input **top, platter_disk *disk, platter_error *error)
{
    input *layer = platter_input_push(top, sizeof *layer, error);
    if (layer != NULL)
        *layer = (input){
            .read = read_disk, .pass = pass_disk, .disk = disk, .size_bytes = disk->size_bytes};
    return layer != NULL;
}

typedef struct {
    input base;
    int fd;
    const _Atomic bool *stop;
} pipe_input;

static bool read_pipe(input *self, uint8_t *bytes, size_t length, size_t *got, platter_error *error)
{
    const pipe_input *state = (pipe_input *)self;
    ssize_t count = -1;
    while (count < 0) {
        if (state->stop != NULL && *state->stop)
            return platter_fail(error, "%s", strerror(ECANCELED));
        if (poll(&(struct pollfd){state->fd, POLLIN, 0}, 1, 100) > 0 &&
            (count = read(state->fd, bytes, length)) < 0 && errno != EINTR && errno != EAGAIN)
            return platter_fail(error, "%s", strerror(errno));
    }
    *got = (size_t)count;
    return true;
}

bool platter_input_pipe(input **top, int fd, const _Atomic bool *stop, platter_error *error)
{
    pipe_input *state = platter_input_push(top, sizeof *state, error);
    if (state == NULL)
        return false;
    state->base.read = read_pipe;
    state->fd = fd;
    state->stop = stop;
    return true;
}

typedef struct {
    input base;
    input *source;
    const bool *keeps;
} replay_input;

static bool read_replayed(input *self, uint8_t *bytes, size_t length, size_t *got,
                          platter_error *error)
{
    const replay_input *state = (replay_input *)self;
    input *source = state->source;
    if (*state->keeps && self->offset + length > REPLAY_BYTES)
        return platter_fail_memory(error);
    if (*state->keeps && !platter_input_peek(source, (size_t)self->offset + length, error))
        return false;
    source->ahead_start = (size_t)MIN(self->offset, source->ahead_end);
    return platter_input_read(source, bytes, length, got, error);
}

bool platter_input_replay(input **top, input *source, const bool *keeps, platter_error *error)
{
    replay_input *state = platter_input_push(top, sizeof *state, error);
    if (state == NULL)
        return false;
    state->base.read = read_replayed;
    state->base.size_bytes = source->size_bytes;
    state->source = source;
    state->keeps = keeps;
    return true;
}

bool platter_input_copy(input *from, int fd, platter_error *error)
{
    uint8_t *block = malloc(MIB);
    uint64_t at = 0;
    bool ok = block != NULL || platter_fail_memory(error);
    for (size_t got = 1; ok && got != 0; at += got) {
        at += platter_input_pass(from, UINT64_MAX, false);
        ok = platter_input_read(from, block, MIB, &got, error) &&
             (all_zero(block, got) || platter_io_write(fd, at, block, got) ||
              platter_io_fail_scratch(0, 0, error));
    }
    free(block);
    return ok && (ftruncate(fd, (off_t)at) == 0 || platter_io_fail_scratch(0, 0, error));
}
