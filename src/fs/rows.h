/* The rows, and what they share. */
#ifndef PLATTER_FS_ROWS_H
#define PLATTER_FS_ROWS_H

#include "platter/fs/row.h"

extern const platter_fs_row platter_fat_row, platter_exfat_row, platter_ntfs_row, platter_ext_row;

void platter_volume_set_fs(platter_volume *volume, platter_fs fs);
void platter_volume_set_serial(platter_volume *volume, uint32_t serial);
/* `measure`, for a row with files. */
bool platter_volume_read_root(const platter_region *region, uint32_t codepage,
                              platter_volume *volume, platter_error *fault);
/* `bears_out`, for a boot sector with the sector size and the hidden sectors where FAT has them. */
bool platter_bpb_bears_out(const platter_region *region, const uint8_t *sector,
                           uint32_t sector_bytes);
/* Whether two such boot sectors put the volume's parts in different places. */
bool platter_bpb_layouts_differ(const uint8_t *main, const uint8_t *spare, size_t end);

#endif
