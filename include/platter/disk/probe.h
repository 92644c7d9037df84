/* What is already on a disk, according to libblkid. */
#ifndef PLATTER_PROBE_H
#define PLATTER_PROBE_H
#include "platter/disk/disk.h"

typedef struct {
    char type[32]; /* libblkid's name: vfat, ext4, dos, gpt, sun... */
    char label[256];
    char uuid[64];
    bool is_table;
    bool is_wrapper; /* RAID or encryption, through which a file system may show */

    uint64_t magic_offset; /* within the region */
    uint32_t magic_length;
} platter_signature;

typedef PLATTER_LIST(platter_signature) platter_signatures;

#endif
