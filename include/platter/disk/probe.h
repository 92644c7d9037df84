/* What is already on a disk, according to libblkid. */
#ifndef PLATTER_PROBE_H
#define PLATTER_PROBE_H

#include "disk/plan.h"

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

/* Of a disk that has no descriptor, libblkid sees so much at either end of a region. File systems
 * keep their marks at the start, and some kinds of RAID at the end. */
#define PLATTER_PROBE_BYTES (UINT64_C(256) << 10)

/* Finds every signature in the region, stale ones too. A format may appear more than once. */
bool platter_probe_region(const platter_region *region, platter_signatures *found,
                          platter_error *error);
/* The first table, or the first that is not a table; NULL if there is none. */
const platter_signature *platter_probe_first(const platter_signatures *found, bool table);

#endif
