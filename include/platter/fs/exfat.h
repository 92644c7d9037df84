/* The boot sector of exFAT, decoded. */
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

#endif
