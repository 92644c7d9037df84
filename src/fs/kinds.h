/* The operations of each kind, and what they share. */
#ifndef PLATTER_FS_KINDS_H
#define PLATTER_FS_KINDS_H

#include "fs/ops.h"

extern const platter_fs_ops platter_fat_ops, platter_exfat_ops, platter_ntfs_ops, platter_ext_ops,
    platter_swap_ops;

void platter_volume_set_fs(platter_volume *volume, platter_fs fs);
void platter_volume_set_serial(platter_volume *volume, uint32_t serial);
/* `measure`, for a kind with files. */
bool platter_volume_read_root(const platter_region *region, uint32_t codepage,
                              platter_volume *volume, platter_error *fault);
/* `confirms_sector_size`, for a boot sector with the sector size and the hidden sectors where FAT
 * has them. */
bool platter_bpb_confirms_sector_size(const platter_region *region, const uint8_t *sector,
                                      uint32_t sector_bytes);
/* Whether two such boot sectors put the volume's parts in different places. */
bool platter_bpb_layouts_differ(const uint8_t *main, const uint8_t *spare, size_t end);

/* `map`, for a kind with files. */
bool platter_clusters_map(const platter_region *region, const platter_volume *volume,
                          platter_spans *free_space, platter_error *why);
/* `recover`, for the same. */
bool platter_clusters_recover(const platter_resizing *job, platter_plan *plan,
                              platter_error *error);
/* Adds what `count` bits of a bitmap call free. The first stands for `unit` bytes at `offset`. */
void platter_bitmap_add_free(const uint8_t *bits, uint64_t count, uint64_t offset, uint64_t unit,
                             platter_spans *free_space);

/* How many of `count` bits are set. The bitmap is read in whole words of 64. */
uint64_t platter_bitmap_count(const uint8_t *bits, uint64_t count);

/* `sample`, for a kind with files. */
void platter_volume_sample_root(const platter_region *region, uint32_t codepage,
                                platter_notes *names);
/* `add_remnants`, for a kind with files, and for those without operations. */
void platter_clusters_add_remnants(const platter_region *region, const platter_volume *volume,
                                   platter_spans *sectors);
void platter_others_add_remnants(const platter_region *region, const platter_volume *volume,
                                 platter_spans *sectors);
/* Adds the sector at this offset in the region, if there is one. */
void platter_remnants_add(platter_spans *sectors, const platter_region *region, uint64_t offset);
/* Sets the candidate to a volume that starts `back` bytes before the clue, if that lies in the
 * room. */
bool platter_candidate_place(const platter_clue *clue, uint64_t back, uint64_t size_bytes,
                             platter_candidate *candidate, platter_region *region);
/* Plans a copy of the boot record that starts at the clue to the start of the volume. */
bool platter_candidate_take_spare(const platter_clue *clue, size_t length,
                                  platter_candidate *candidate);

#endif
