/* Reading a virtual disk's header and tables. */
#include "base/common.h"
#include "source/codec/codec.h"
#include "source/virtual/parts.h"

#define TABLE_MOST_BYTES (512 * MIB)

bool platter_virtual_start(virtual_disk *disk, platter_disk *file, const char *name,
                           platter_error *error)
{
    *disk = (virtual_disk){.file = file, .name = name};
    return platter_disk_read(file, 0, disk->head, (size_t)MIN(sizeof disk->head, file->size_bytes),
                             error);
}

bool platter_virtual_has(const virtual_disk *disk, uint64_t offset, uint64_t length,
                         platter_error *error)
{
    const uint64_t size = disk->file->size_bytes;
    return (offset <= size && length <= size - offset) ||
           platter_codec_fail(disk->name, NULL, error);
}

uint8_t *platter_virtual_read_table(virtual_disk *disk, uint64_t offset, uint64_t length,
                                    platter_error *error)
{
    /* Tables that overlap could keep us reading for hours. */
    if (!platter_virtual_has(disk, offset, length, error) ||
        ((length > TABLE_MOST_BYTES ||
          (disk->table_bytes += length) > 2 * disk->file->size_bytes + MIB) &&
         !platter_virtual_fail_header(disk, error)))
        return NULL;
    uint8_t *table = calloc(1, (size_t)length + 1);
    if ((table != NULL || platter_fail_memory(error)) &&
        platter_disk_read(disk->file, offset, table, (size_t)length, error))
        return table;
    free(table);
    return NULL;
}

bool platter_virtual_fail_header(const virtual_disk *disk, platter_error *error)
{
    return platter_codec_fail(disk->name, _("a checksum or a header is wrong"), error);
}

bool platter_virtual_fail_parent(const virtual_disk *disk, platter_error *error)
{
    return platter_fail(
        error,
        _("this %s needs another file, its parent or backing file, and a download may not read other files; if you trust it, make one image of them with qemu-img convert"),
        disk->name);
}
