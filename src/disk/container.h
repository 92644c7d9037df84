/* Image formats other than raw: fixed VHD, which we edit, and those that we only recognise. */
#ifndef PLATTER_CONTAINER_H
#define PLATTER_CONTAINER_H

#include "disk/disk.h"
#include "platter/base/stamp.h"

enum { PLATTER_VHD_FOOTER_BYTES = 512 };

typedef struct {
    const char *name;
    uint32_t offset, length;
    const char *magic;
    const char *qemu_format; /* or NULL, and then: */
    const char *unpack;
} platter_container;

/* By a file's first 128 bytes; NULL for a raw image or a fixed VHD. */
const platter_container *platter_container_identify(const uint8_t *head);
/* Sets a fixed VHD's footer aside. Fails on any other container, naming the way to convert it. */
bool platter_container_recognise(platter_disk *disk, platter_error *error);
/* How long the footer is, if a file of this size is a VHD. */
uint32_t platter_container_footer_bytes(uint64_t file_bytes);
/* Takes those last bytes, padded with zeros. Fails on a damaged footer. */
bool platter_container_check_footer(const uint8_t footer[PLATTER_VHD_FOOTER_BYTES], bool *is_footer,
                                    platter_error *error);
bool platter_container_is_vhd_name(const char *path);
/* Fails for a name like disk.qcow2, which a raw image must not have. */
bool platter_container_check_name(const char *path, platter_error *error);
/* `chs` is the geometry to record; zeros choose one that gives exactly this size. The id is that of
 * the `former` footer, unless that is NULL. */
bool platter_container_vhd_footer(uint64_t size_bytes, const uint64_t chs[3], const uint8_t *former,
                                  const platter_stamp *stamp,
                                  uint8_t footer[PLATTER_VHD_FOOTER_BYTES], platter_error *error);

#endif
