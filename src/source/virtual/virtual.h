/* Virtual disks, which qemu-img converts. It would open any file or URL that one names, and reads
 * what is missing as zeros, so each is vetted before qemu-img sees it. */
#ifndef PLATTER_SOURCE_VIRTUAL_H
#define PLATTER_SOURCE_VIRTUAL_H

#include "source/packing.h"

/* A VMDK is a sparse extent, or else a descriptor: a text that names extents. */
bool platter_vmdk_is_sparse(const uint8_t *head);
bool platter_vmdk_is_descriptor(const uint8_t *head, size_t length);

/* Writes the raw image to a scratch file. `path` is where the download lies, or NULL if `file` has
 * come out of something else. */
bool platter_virtual_convert(platter_disk *file, const packing *kind, const char *path, int fd,
                             platter_notes *notes, platter_error *error);

#endif
