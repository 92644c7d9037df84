/* The file systems that platter makes, and what is common to them. */
#ifndef PLATTER_FS_H
#define PLATTER_FS_H

#include "disk/plan.h"
#include "platter/base/notes.h"
#include "platter/base/stamp.h"
#include "platter/geometry/geometry.h"

typedef enum {
    PLATTER_FS_NONE, /* in a request: choose one */
    PLATTER_FS_FAT12,
    PLATTER_FS_FAT16,
    PLATTER_FS_FAT32,
    PLATTER_FS_EXFAT,
    PLATTER_FS_NTFS,
    PLATTER_FS_EXT4,
    PLATTER_FS_SWAP,
    PLATTER_FS_COUNT,
} platter_fs;

enum { PLATTER_LABEL_BYTES = 400 };

typedef struct {
    char text[PLATTER_LABEL_BYTES + 200];
} platter_phrase;

const char *platter_fs_name(platter_fs fs);  /* "fat16" */
const char *platter_fs_title(platter_fs fs); /* "FAT16" */
bool platter_fs_parse(const char *name, platter_fs *fs, platter_error *error);

/* The MBR type for such a volume. */
uint8_t platter_fs_type_code(platter_fs fs, uint64_t sector_count, bool beyond_chs);

/* False only for an MBR type that promises another file system. */
bool platter_fs_suits_code(uint8_t code, platter_fs fs, uint64_t sector_count);

/* Where a new volume goes, as its boot sector must describe it. */
typedef struct {
    platter_region region;
    uint32_t sector_bytes;
    uint64_t hidden_sectors; /* those before it on the disk */
    platter_geometry geometry;
    bool geometry_given; /* by the user, so a floppy's own does not replace it */
    bool in_table;
    platter_word subject; /* for messages: "partition 1" */
} platter_site;

/* What the user asks of a new volume. Zeros and NULLs are left to the formatter. */
typedef struct {
    platter_fs fs;
    platter_fs preferred; /* the FAT type that the partition's type calls for, if it fits */
    uint32_t cluster_sectors;
    uint32_t fat_count;
    uint32_t fat_sectors;
    uint32_t root_entries;
    uint32_t reserved_sectors;
    uint8_t media;
    bool unaligned;            /* do not put the data area on a cluster boundary */
    bool aligned;              /* do so even on FAT12 and FAT16, which MS-DOS then misreads */
    uint32_t boundary_sectors; /* put it on a multiple of this, counted from the disk's start */
    bool has_serial, has_hidden, has_drive, has_backup;
    uint32_t serial, hidden_sectors, drive, backup_sector;
    const char *oem;
    char label[PLATTER_LABEL_BYTES];
    uint32_t codepage;
} platter_fs_options;

/* The serial number that was asked for, or a new one. */
uint32_t platter_fs_serial(const platter_site *site, const platter_fs_options *options,
                           const platter_stamp *stamp);

#endif
