/* A device seen from another start: a partition through its disk's node, or the reverse. */
#include "base/common.h"
#include "disk/file.h"

typedef struct {
    platter_disk disk;
    platter_disk *own, *around;
} window;

uint64_t platter_disk_start(const platter_disk *disk)
{
    return disk->start_lba * disk->sector_bytes;
}

static bool window_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                        platter_error *error)
{
    const window *self = (window *)disk;
    const uint64_t start = platter_disk_start(disk) + offset, end = start + length,
                   first = platter_disk_start(self->own), last = first + self->own->size_bytes;
    bool ok = true;
    /* The two nodes have separate caches, and only one sees what is written. */
    for (uint64_t at = start, next; ok && at < end; at = next) {
        const bool is_own = at >= first && at < last;
        next = MIN(end, is_own ? last : at < first ? first : end);
        ok = platter_disk_read(is_own ? self->own : self->around, is_own ? at - first : at,
                               bytes + (at - start), (size_t)(next - at), error);
    }
    return ok;
}

/* Makes the offset one of the node that is open. */
static bool reach(const window *self, uint64_t *offset, uint64_t length, platter_error *error)
{
    *offset += platter_disk_start(&self->disk) - platter_disk_start(self->own);
    return (*offset <= self->own->size_bytes && length <= self->own->size_bytes - *offset) ||
           platter_fail(error, _("the change reaches beyond this partition"));
}

static bool window_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes, size_t length,
                         platter_error *error)
{
    const window *self = (window *)disk;
    return reach(self, &offset, length, error) &&
           self->own->ops->write(self->own, offset, bytes, length, error);
}

static bool window_zero(platter_disk *disk, uint64_t offset, uint64_t length, platter_error *error)
{
    const window *self = (window *)disk;
    return reach(self, &offset, length, error) &&
           self->own->ops->zero(self->own, offset, length, error);
}

static bool window_flush(platter_disk *disk, platter_error *error)
{
    platter_disk *own = ((window *)disk)->own;
    const bool ok = own->ops->flush(own, error);
    /* A window has no descriptor by which verifying could do this. */
    platter_file_drop_cache(own);
    return ok;
}

static bool window_close(platter_disk *disk, platter_error *error)
{
    (void)error;
    free(disk);
    return true;
}

platter_disk *platter_disk_window(platter_disk *own, platter_disk *around, platter_span extent,
                                  platter_error *error)
{
    static const platter_disk_ops ops = {.read = window_read,
                                         .write = window_write,
                                         .zero = window_zero,
                                         .flush = window_flush,
                                         .close = window_close};
    window *self = malloc(sizeof *self);
    if (self == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *self = (window){*own, own, around};
    self->disk.ops = &ops;
    self->disk.fd = -1;
    self->disk.bad_sectors = NULL; /* their offsets are another node's */
    self->disk.start_lba = extent.start / own->sector_bytes;
    self->disk.size_bytes = extent.end - extent.start;
    self->disk.is_partition = self->disk.size_bytes != own->parent_bytes;
    if (!own->is_partition && own->parent_node[0] == '\0')
        snprintf(self->disk.parent_node, sizeof self->disk.parent_node, "%s", own->name);
    return &self->disk;
}
