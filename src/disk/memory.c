/* The back end for a disk in memory. */
#include "base/common.h"
#include "disk/disk.h"

typedef struct {
    platter_disk disk;
    uint8_t *bytes; /* NULL if it is read-only */
    const uint8_t *start;
    uint64_t start_length; /* zeros follow */
} memory_disk;

static bool memory_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                        platter_error *error)
{
    (void)error;
    const memory_disk *memory = (memory_disk *)disk;
    const size_t held =
        offset < memory->start_length ? (size_t)MIN(length, memory->start_length - offset) : 0;
    if (held > 0)
        memcpy(bytes, memory->start + offset, held);
    memset(bytes + held, 0, length - held);
    return true;
}

static bool memory_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes, size_t length,
                         platter_error *error)
{
    (void)error;
    memcpy(((memory_disk *)disk)->bytes + offset, bytes, length);
    return true;
}

static bool memory_zero(platter_disk *disk, uint64_t offset, uint64_t length, platter_error *error)
{
    (void)error;
    memset(((memory_disk *)disk)->bytes + offset, 0, (size_t)length);
    return true;
}

static bool memory_flush(platter_disk *disk, platter_error *error)
{
    (void)disk;
    (void)error;
    return true;
}

static bool memory_close(platter_disk *disk, platter_error *error)
{
    (void)error;
    free(disk);
    return true;
}

platter_disk *platter_disk_memory(uint8_t *bytes, uint64_t size_bytes, platter_error *error)
{
    static const platter_disk_ops ops = {.read = memory_read,
                                         .write = memory_write,
                                         .zero = memory_zero,
                                         .flush = memory_flush,
                                         .close = memory_close};
    memory_disk *memory = malloc(sizeof *memory);
    if (memory == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    memory->disk = (platter_disk){.ops = &ops,
                                  .name = "memory",
                                  .fd = -1,
                                  .size_bytes = size_bytes,
                                  .sector_bytes = PLATTER_SECTOR_MIN,
                                  .identity = "memory"};
    memory->start = memory->bytes = bytes;
    memory->start_length = bytes != NULL ? size_bytes : 0;
    if (bytes == NULL)
        snprintf(memory->disk.read_only_reason, sizeof memory->disk.read_only_reason, "%s",
                 strerror(EROFS));
    return &memory->disk;
}

platter_disk *platter_disk_start_only(const uint8_t *start, size_t length, uint64_t size_bytes,
                                      platter_error *error)
{
    platter_disk *disk = platter_disk_memory(NULL, size_bytes, error);
    if (disk != NULL) {
        ((memory_disk *)disk)->start = start;
        ((memory_disk *)disk)->start_length = length;
    }
    return disk;
}
