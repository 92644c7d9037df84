/* A failing disk, seen with zeros in place of the sectors that it cannot read. */
#include "base/common.h"
#include "disk/disk.h"

typedef struct {
    platter_disk disk;
    platter_disk *real;
    platter_spans *unreadable;
} tolerant_disk;

static bool tolerant_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                          platter_error *error)
{
    const tolerant_disk *self = (tolerant_disk *)disk;
    const uint64_t end = offset + length;
    /* A drive may take many seconds over a bad sector, so none is asked for again. */
    if (!platter_spans_touch(self->unreadable, offset, end) &&
        platter_disk_read(self->real, offset, bytes, length, error))
        return true;
    for (uint64_t at = offset, next; at < end; at = next) {
        const uint64_t sector = round_down(at, disk->sector_bytes);
        next = MIN(end, sector + disk->sector_bytes);
        if (!platter_spans_touch(self->unreadable, at, next) &&
            platter_disk_read(self->real, at, bytes + (at - offset), (size_t)(next - at), error))
            continue;
        memset(bytes + (at - offset), 0, (size_t)(next - at));
        platter_spans_join(self->unreadable, PLATTER_ONE_SPAN(sector, sector + disk->sector_bytes));
    }
    return true;
}

static void tolerant_find_data(platter_disk *disk, uint64_t offset, uint64_t *start, uint64_t *end)
{
    platter_disk *real = ((tolerant_disk *)disk)->real;
    if (real->ops->find_data != NULL)
        real->ops->find_data(real, offset, start, end);
}

static bool tolerant_close(platter_disk *disk, platter_error *error)
{
    (void)error;
    free(disk);
    return true;
}

platter_disk *platter_disk_tolerant(platter_disk *real, platter_spans *unreadable,
                                    platter_error *error)
{
    static const platter_disk_ops ops = {
        .read = tolerant_read, .find_data = tolerant_find_data, .close = tolerant_close};
    tolerant_disk *self = malloc(sizeof *self);
    if (self == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *self = (tolerant_disk){*real, real, unreadable};
    self->disk.ops = &ops;
    self->disk.fd = -1;
    return &self->disk;
}
