/* A failing disk, on which a sector that cannot be written stops nothing unless it matters. */
#include "base/common.h"
#include "disk/file.h"

/* Each failure may take a drive many seconds. More than this, and it is the disk that has failed.
 */
#define MOST_SKIPPED_BYTES (4 * MIB)

typedef struct {
    platter_disk disk;
    platter_disk *real;
    const platter_spans *needed;
    platter_spans *skipped;
} forgiving_disk;

static bool forgiving_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                           platter_error *error)
{
    return platter_disk_read(((forgiving_disk *)disk)->real, offset, bytes, length, error);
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
        return true;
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
    return true;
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
    *self = (forgiving_disk){*real, real, needed, skipped};
    self->disk.ops = &ops;
    return &self->disk;
}
