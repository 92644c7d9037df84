/* The file systems that platter makes, and what is common to them. */
#ifndef PLATTER_FS_H
#define PLATTER_FS_H

#include "platter/base/notes.h"
#include "platter/base/stamp.h"
#include "platter/disk/disk.h"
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

const char *platter_fs_title(platter_fs fs); /* "FAT16" */
bool platter_fs_parse(const char *name, platter_fs *fs, platter_error *error);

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

/* What a new volume of a kind can be given. */
typedef struct {
    bool is_available; /* any program that it needs is there */
    bool has_bpb, has_fixed_root, has_second_fat, can_fill, firmware_reads, takes_serial;
} platter_fs_traits;

/* NONE gives FAT's. */
platter_fs_traits platter_fs_traits_of(platter_fs fs);

#endif
