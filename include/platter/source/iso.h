/* The first facts of an ISO 9660 image. */
#ifndef PLATTER_ISO_H
#define PLATTER_ISO_H

#include "platter/disk/disk.h"

enum { PLATTER_ISO_BLOCK_BYTES = 2048, PLATTER_ISO_DESCRIPTORS_AT = 16 * PLATTER_ISO_BLOCK_BYTES };

typedef struct {
    uint64_t size_bytes; /* 0: there is none */
    char label[33];
    uint64_t bios_offset; /* of the image that its El Torito catalogue has for a BIOS, or 0 */
    uint64_t efi_offset;  /* of the FAT image that the catalogue has for UEFI, or 0 */
} platter_iso;

/* False if no ISO starts where the disk does. */
bool platter_iso_read(platter_disk *disk, platter_iso *iso);

#endif
