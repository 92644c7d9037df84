/* The constants and small records of the exFAT format. */
#ifndef PLATTER_FS_EXFAT_ONDISK_H
#define PLATTER_FS_EXFAT_ONDISK_H

#include "fs/exfat.h"

enum {
    EXFAT_IN_USE = 0x80,
    EXFAT_SECONDARY = 0x40,
    EXFAT_BENIGN = 0x20, /* a reader that does not know the entry may pass over it */
    EXFAT_BITMAP = 0x81,
    EXFAT_UPCASE = 0x82,
    EXFAT_LABEL = 0x83,
    EXFAT_FILE = 0x85,
    EXFAT_PADDING = 0xA1,
    EXFAT_STREAM = 0xC0,
    EXFAT_NAME = 0xC1,
    EXFAT_NO_CHAIN = 2, /* a flag of an entry: its clusters are in a row, and not in the FAT */
    EXFAT_LABEL_UNITS = 11,
    EXFAT_FLAGS_AT = 106,
    EXFAT_DIRTY = 2,
    EXFAT_CLEAR_TO_ZERO = 8,
    EXFAT_PERCENT_AT = 112,
};

#define EXFAT_MOST_CLUSTERS (UINT32_MAX - 10)

/* One step of the 32-bit checksums, of the boot region and of the up-case table. */
uint32_t platter_exfat_sum(uint32_t sum, uint8_t byte);
bool platter_exfat_is_sealed(const uint8_t *region, uint32_t sector_bytes);
void platter_exfat_encode(const platter_exfat_boot *boot, uint8_t *sector);
bool platter_exfat_encode_label(const char *label, uint8_t *slot, platter_error *error);

#endif
