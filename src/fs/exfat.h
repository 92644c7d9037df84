/* exFAT: sizing, the boot region, and making a volume. */
#ifndef PLATTER_FS_EXFAT_PRIVATE_H
#define PLATTER_FS_EXFAT_PRIVATE_H

#include "fs/fs.h"
#include "platter/fs/exfat.h"

bool platter_exfat_design(const platter_mkfs_target *target, const platter_fs_options *options,
                          const platter_stamp *stamp, platter_exfat_boot *boot,
                          platter_notes *reasons, platter_error *error);
bool platter_exfat_format(const platter_region *region, const platter_exfat_boot *boot,
                          const char *label, platter_plan *plan, platter_error *error);

bool platter_exfat_claims(const uint8_t *sector);
bool platter_exfat_decode(const uint8_t *sector, platter_exfat_boot *boot, platter_error *error);
/* Fills the last of the 12 sectors of a boot region with the checksum of the others. */
void platter_exfat_seal(uint8_t *boot_region, uint32_t sector_bytes);

#endif
