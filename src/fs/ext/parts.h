/* The operations of ext that have files of their own. */
#ifndef PLATTER_FS_EXT_PARTS_H
#define PLATTER_FS_EXT_PARTS_H

#include "fs/kinds.h"
#include "fs/replica.h"

enum { EXT_SUPER_AT = 1024 };

/* What the first 512 bytes of a superblock say. */
typedef struct {
    uint64_t block_bytes, size_bytes, free_bytes;
    uint64_t offset_bytes; /* of this copy, on the volume */
    bool wide;             /* block numbers have 64 bits */
    uint32_t inode_bytes;
    uint64_t inodes_in_use;
    int64_t written_time;
    bool unclean;    /* it was not unmounted */
    bool has_errors; /* that Linux has noted */
    bool has_external_journal, has_resize_inode, has_quota, has_bigalloc;
} ext_super;

bool platter_ext_decode(const uint8_t *sector, ext_super *super);
bool platter_ext_read_super(const platter_region *region, ext_super *super);
bool platter_ext_trace(const platter_clue *clue, platter_candidate *candidate);
void platter_ext_add_remnants(const platter_region *region, const platter_volume *volume,
                              platter_spans *sectors);
void platter_ext_sample(const platter_region *region, uint32_t codepage, platter_notes *names);
bool platter_ext_map(const platter_region *region, const platter_volume *volume,
                     platter_spans *free_space, platter_error *why);
/* What the bitmaps call free, whether or not they are right. */
bool platter_ext_read_bitmaps(const platter_region *region, platter_spans *free_space,
                              platter_error *why);

extern const toolset platter_ext_tools;
/* Whether e2fsck finds nothing to mend. */
bool platter_ext_check(replica *copy, platter_error *error);
bool platter_ext_verify(const platter_region *region, platter_error *error);
/* Lets e2fsck change a replica. */
bool platter_ext_mend(replica *copy, const char *options, platter_error *error);
/* Opens a replica of a volume that is sound, once it is recovered, and gives what undo need not
 * save of it. The replica must be closed even after a failure. */
bool platter_ext_open(replica *copy, const platter_resizing *job, const ext_super *super,
                      platter_spans *free_space, platter_error *error);
bool platter_ext_recover(const platter_resizing *job, platter_plan *plan, platter_error *error);
bool platter_ext_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                        platter_error *error);
bool platter_ext_grow_mounted(const platter_region *region, int fd, uint64_t size_bytes,
                              platter_error *error);

#endif
