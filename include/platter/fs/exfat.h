/* exFAT: sizing, the boot region, and making a volume. */
#ifndef PLATTER_EXFAT_H
#define PLATTER_EXFAT_H

#include "platter/fs/fs.h"

enum { PLATTER_EXFAT_BOOT_SECTORS = 12 }; /* the backup region follows at once */

typedef struct {
    uint32_t sector_bytes;
    uint32_t cluster_sectors;
    uint64_t hidden_sectors;
    uint64_t total_sectors;
    uint32_t fat_sector; /* where the FAT starts */
    uint32_t fat_sectors;
    uint32_t fat_count;
    uint32_t data_sector;
    uint32_t cluster_count;
    uint32_t root_cluster;
    uint32_t serial;
    uint16_t flags;
} platter_exfat_boot;

bool platter_exfat_design(const platter_site *site, const platter_fs_options *options,
                          const platter_stamp *stamp, platter_exfat_boot *boot,
                          platter_notes *reasons, platter_error *error);
bool platter_exfat_format(const platter_region *region, const platter_exfat_boot *boot,
                          const char *label, platter_plan *plan, platter_error *error);

bool platter_exfat_claims(const uint8_t *sector);
bool platter_exfat_decode(const uint8_t *sector, platter_exfat_boot *boot, platter_error *error);
/* Fills the last of the 12 sectors of a boot region with the checksum of the others. */
void platter_exfat_seal(uint8_t *boot_region, uint32_t sector_bytes);

#endif
