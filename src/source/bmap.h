/* bmaptool's block maps: which stretches of an image matter, each with its checksum. */
#ifndef PLATTER_SOURCE_BMAP_H
#define PLATTER_SOURCE_BMAP_H

#include "platter/base/list.h"
#include "source/hash.h"

typedef struct {
    uint64_t start, end;
    char sum[SHA256_DIGITS + 1]; /* may be empty */
} bmap_range;

typedef struct {
    uint64_t image_bytes;
    PLATTER_LIST(bmap_range) ranges; /* in order */
} block_map;

/* It overwrites parts of the text. The caller frees the ranges' items, also after a failure. */
bool platter_bmap_parse(char *text, block_map *map, platter_error *error);

#endif
