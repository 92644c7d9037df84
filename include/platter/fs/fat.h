/* The boot sector of FAT12, FAT16 and FAT32, decoded. */
#ifndef PLATTER_FAT_H
#define PLATTER_FAT_H

#include "platter/base/text.h"
#include "platter/fs/fs.h"

enum { PLATTER_FAT_NAME_BYTES = 11, PLATTER_FAT_OEM_BYTES = 8 };
#define PLATTER_FAT_DOS_OEM "MSDOS5.0"

typedef struct {
    platter_fs fs;
    uint32_t sector_bytes;
    uint32_t total_sectors;
    uint32_t cluster_sectors;
    uint32_t reserved_sectors;
    uint32_t fat_count;
    uint32_t fat_sectors;  /* of each */
    uint32_t root_entries; /* 0 on FAT32 */
    uint32_t root_sectors;
    uint32_t data_sector; /* where cluster 2 starts */
    uint32_t cluster_count;
    uint8_t media;
} platter_fat_layout;

typedef struct {
    platter_fat_layout layout;
    platter_geometry geometry;
    uint32_t hidden_sectors;
    uint8_t oem[PLATTER_FAT_OEM_BYTES];
    bool is_short;   /* DOS 2 and 3.0: code follows the 16 bits of hidden sectors */
    bool is_implied; /* DOS 1: there is no BPB, and the size and the FAT's first byte give the
                        layout */
    bool is_atari;
    bool has_serial; /* DOS 4 and later */
    bool has_label;
    uint8_t drive;
    bool dirty;
    uint32_t serial;
    uint8_t label[PLATTER_FAT_NAME_BYTES];
    uint32_t root_cluster, info_sector, backup_sector; /* FAT32; the last two may be 0 */
    bool mirrored;                                     /* otherwise only `active_fat` is in use */
    uint32_t active_fat;
} platter_fat_boot;

#endif
