/* Telling how something is packed: compressed, in an archive, sparse, or as a virtual disk. */
#ifndef PLATTER_SOURCE_PACKING_H
#define PLATTER_SOURCE_PACKING_H

#include "source/input.h"

typedef enum {
    PACKING_NONE,
    PACKING_CODEC,  /* a compression of codec/ */
    PACKING_FILTER, /* one that libarchive unpacks */
    PACKING_SPARSE,
    PACKING_ARCHIVE,
    PACKING_VIRTUAL,
    PACKING_FOREIGN, /* known only by name */
} packing_kind;

typedef struct {
    packing_kind kind;
    const char *name;
    const char *qemu_format; /* of a virtual disk */
    size_t skip_bytes;       /* before a filter's data */
} packing;

/* Peeks at an input that has not been read from. `name` is the file's, or "". Fails on a part of a
 * split archive. */
bool platter_packing_find(input *top, const char *name, packing *found, platter_error *error);
/* Adds the layer that unpacks a codec or a filter. */
bool platter_packing_decode(input **top, const packing *found, platter_error *error);
/* Adds such layers until what is left is not compressed, and gives what that is. */
bool platter_packing_decode_all(input **top, const char *name, packing *found,
                                platter_error *error);
/* Whether what is read in order is worth a scratch file, to see how it ends. */
bool platter_packing_may_be_dmg(const input *peeked, const char *name, const packing *found);
bool platter_packing_may_be_part(const input *peeked);
bool platter_packing_is_dmg_trailer(const uint8_t *sector);
bool platter_packing_is_compression(const packing *found);
bool platter_packing_is(const packing *found, const char *name);
/* Fails, naming it. */
bool platter_packing_refuse(const packing *found, platter_error *error);

#endif
