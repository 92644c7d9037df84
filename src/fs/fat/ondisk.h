/* The constants and small records of the FAT format. */
#ifndef PLATTER_FS_FAT_ONDISK_H
#define PLATTER_FS_FAT_ONDISK_H

#include "fs/fat.h"

enum {
    FAT12_MOST_CLUSTERS = 4084,
    FAT16_FEWEST_CLUSTERS = 4087, /* Windows takes 4,085 and 4,086 for FAT12, Linux for FAT16 */
    FAT16_MOST_CLUSTERS = 65524,
    FAT32_FEWEST_CLUSTERS = 65525,
    FAT32_MOST_CLUSTERS = 268435444, /* FreeBSD's limit, the lowest of all */
    FAT_SLOT_BYTES = 32,
    FAT_ATTRIBUTE_LABEL = 0x08,
    FAT_DELETED = 0xE5,
    FAT_INFO_FREE_AT = 488,
};

#define FAT_NO_LABEL "NO NAME    "

/* Where the drive number, serial and label start: they follow FAT32's extra fields. */
uint32_t platter_fat_identity_offset(platter_fs fs);
/* By entry 1 of a FAT, whose two top bits are cleared while it is mounted, and after a disk error.
 */
typedef enum { FAT_CLEAN, FAT_DIRTY, FAT_FLAGS_DAMAGED } fat_flags;
fat_flags platter_fat_read_flags(const uint8_t first_bytes[8], uint32_t entry_bits);
void platter_fat_encode_info(uint8_t *sector, uint32_t free_clusters, uint32_t next_free);
bool platter_fat_is_info(const uint8_t *sector);
void platter_fat_encode_label_slot(uint8_t *slot, const uint8_t *label, const platter_stamp *stamp);

#endif
