/* The cells of ext's row that have files of their own. */
#ifndef PLATTER_FS_EXT_PARTS_H
#define PLATTER_FS_EXT_PARTS_H

#include "fs/rows.h"

enum { EXT_SUPER_AT = 1024 };

/* What the first 512 bytes of a superblock say. */
typedef struct {
    uint64_t block_bytes, size_bytes, free_bytes;
    uint64_t offset_bytes; /* of this copy, on the volume */
    bool wide;             /* block numbers have 64 bits */
    uint32_t inode_bytes;
} ext_super;

bool platter_ext_decode(const uint8_t *sector, ext_super *super);
bool platter_ext_read_super(const platter_region *region, ext_super *super);
bool platter_ext_trace(const platter_clue *clue, platter_lead *lead);
void platter_ext_sample(const platter_region *region, uint32_t codepage, platter_notes *names);
bool platter_ext_map(const platter_region *region, const platter_volume *volume,
                     platter_spans *free_space, platter_error *why);

bool platter_ext_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                        platter_error *error);

#endif
