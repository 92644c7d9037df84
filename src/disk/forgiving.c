/* A failing disk, on which a sector that cannot be written stops nothing unless it matters. */
#include "base/common.h"
#include "disk/file.h"
#include "platter/base/list.h"

/* Each failure may take a drive many seconds. More than this, and it is the disk that has failed.
 */
#define MOST_SKIPPED_BYTES (4 * MIB)

typedef struct {
    uint64_t offset;
    uint8_t bytes[PLATTER_SECTOR_MIN];
} held_sector;

typedef struct {
    platter_disk disk;
    platter_disk *real;
    const platter_spans *needed;
    platter_spans *skipped;
    PLATTER_LIST(held_sector) held; /* what those were to get, which is what they read as */
} forgiving_disk;

static bool forgiving_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                           platter_error *error)
{
    const forgiving_disk *self = (forgiving_disk *)disk;
    const uint64_t end = offset + length;
    platter_spans good = platter_spans_copy(PLATTER_ONE_SPAN(offset, end));
    platter_spans_subtract(&good, self->skipped);
    bool ok = !good.incomplete || platter_fail_memory(error);
    for (const platter_span *span = good.items; ok && span < PLATTER_END(&good); span++)
        ok = platter_disk_read(self->real, span->start, bytes + (span->start - offset),
                               (size_t)(span->end - span->start), error);
    for (const held_sector *held = self->held.items; held < PLATTER_END(&self->held); held++) {
        const uint64_t first = MAX(offset, held->offset),
                       last = MIN(end, held->offset + sizeof held->bytes);
        if (first < last)
            memcpy(bytes + (first - offset), held->bytes + (first - held->offset),
                   (size_t)(last - first));
    }
    platter_spans_free(&good);
    return ok;
}

/* Also takes the later writes to a sector that has been skipped. */
static bool hold(forgiving_disk *self, uint64_t offset, const uint8_t *bytes, uint64_t length,
                 platter_error *error)
{
    for (uint64_t at = offset; at < offset + length; at += PLATTER_SECTOR_MIN) {
        if (!platter_spans_touch(self->skipped, at, at + 1))
            continue;
        held_sector *held = PLATTER_APPEND(&self->held);
        if (held == NULL)
            return platter_fail_memory(error);
        held->offset = at;
        if (bytes != NULL)
            memcpy(held->bytes, bytes + (at - offset), sizeof held->bytes);
    }
    return true;
}

/* A failed write leaves its bytes in the kernel's cache, so that must go first. */
static bool holds(platter_disk *real, uint64_t offset, const uint8_t *bytes, size_t length)
{
    static const uint8_t zeros[PLATTER_SECTOR_MAX];
    uint8_t found[PLATTER_SECTOR_MAX];
    platter_error ignored;
    platter_file_forget(real);
    return platter_disk_read(real, offset, found, length, &ignored) &&
           memcmp(found, bytes != NULL ? bytes : zeros, length) == 0;
}

/* A device reports a bad sector only when it is flushed. `bytes` is NULL for zeros. */
static bool put(forgiving_disk *self, uint64_t offset, const uint8_t *bytes, uint64_t length,
                platter_error *error)
{
    platter_disk *real = self->real;
    if ((bytes != NULL ? real->ops->write(real, offset, bytes, (size_t)length, error)
                       : real->ops->zero(real, offset, length, error)) &&
        real->ops->flush(real, error))
        return !platter_spans_touch(self->skipped, offset, offset + length) ||
               hold(self, offset, bytes, length, error);
    if (length > real->sector_bytes) {
        const uint64_t half = round_up(length / 2, real->sector_bytes);
        return put(self, offset, bytes, half, error) &&
               put(self, offset + half, bytes != NULL ? bytes + half : NULL, length - half, error);
    }
    if (platter_spans_total(self->skipped) >= MOST_SKIPPED_BYTES ||
        (platter_spans_touch(self->needed, offset, offset + length) &&
         !holds(real, offset, bytes, (size_t)length)))
        return false;
    platter_spans_join(self->skipped, PLATTER_ONE_SPAN(offset, offset + length));
    return hold(self, offset, bytes, length, error);
}

static bool forgiving_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes,
                            size_t length, platter_error *error)
{
    return put((forgiving_disk *)disk, offset, bytes, length, error);
}

static bool forgiving_zero(platter_disk *disk, uint64_t offset, uint64_t length,
                           platter_error *error)
{
    return put((forgiving_disk *)disk, offset, NULL, length, error);
}

static bool forgiving_flush(platter_disk *disk, platter_error *error)
{
    platter_disk *real = ((forgiving_disk *)disk)->real;
    return real->ops->flush(real, error);
}

static bool forgiving_resize(platter_disk *disk, uint64_t size_bytes, platter_error *error)
{
    platter_disk *real = ((forgiving_disk *)disk)->real;
    const bool ok = real->ops->resize(real, size_bytes, error);
    disk->size_bytes = real->size_bytes;
    return ok;
}

static void forgiving_find_data(platter_disk *disk, uint64_t offset, uint64_t *start, uint64_t *end)
{
    platter_disk *real = ((forgiving_disk *)disk)->real;
    if (real->ops->find_data != NULL)
        real->ops->find_data(real, offset, start, end);
}

static bool forgiving_close(platter_disk *disk, platter_error *error)
{
    (void)error;
    free(((forgiving_disk *)disk)->held.items);
    free(disk);
    return true;
}

platter_disk *platter_disk_forgiving(platter_disk *real, const platter_spans *needed,
                                     platter_spans *skipped, platter_error *error)
{
    static const platter_disk_ops ops = {forgiving_read,  forgiving_write,  forgiving_zero,
                                         forgiving_flush, forgiving_resize, forgiving_find_data,
                                         forgiving_close};
    forgiving_disk *self = malloc(sizeof *self);
    if (self == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *self = (forgiving_disk){*real, real, needed, skipped, {0}};
    self->disk.ops = &ops;
    return &self->disk;
}
