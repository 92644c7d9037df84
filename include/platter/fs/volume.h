/* A volume of any kind: what it says of itself, in terms that all kinds share. */
#ifndef PLATTER_VOLUME_H
#define PLATTER_VOLUME_H

#include "platter/disk/probe.h"
#include "platter/fs/exfat.h"
#include "platter/fs/fat.h"

typedef struct platter_fs_ops platter_fs_ops;

/* How a lost volume was found. */
typedef enum {
    PLATTER_BY_ITSELF,
    PLATTER_BY_SPARE,
    PLATTER_BY_FATS,       /* from which its boot sector is rebuilt */
    PLATTER_BY_SPARE_ONLY, /* its own repair tool must restore it; the mends are only for looking */
    PLATTER_BY_TRACES,     /* too little is left to say where it lies */
    PLATTER_BY_SIGNATURE,  /* libblkid recognises it, and no more is known */
} platter_basis;

/* Where the parts of a volume with clusters and FATs lie, in its own sectors. */
typedef struct {
    uint32_t cluster_sectors, cluster_count;
    uint32_t reserved_sectors; /* those before the first FAT */
    uint32_t fat_count, fat_sectors;
    uint32_t root_entries, root_sectors; /* 0 where the root directory grows */
    uint32_t data_sector;
    uint32_t system_clusters; /* that a new volume needs for itself */
    uint8_t media;
} platter_layout;

/* The boot sector and its spare copy, as far as they are compared and mended. */
typedef struct {
    uint32_t length;        /* of each copy */
    uint64_t backup_offset; /* from the volume's start; 0 if there is no spare */
    bool needs_signature;   /* its lack of 55 AA is a fault of its own */
    bool has_geometry;
    uint32_t hidden_at, hidden_bytes; /* the field for the hidden sectors, if it has any bytes */
    bool hidden_optional;             /* 0 there means unknown */
    bool only_halts;                  /* there is a filler in place of code */
} platter_boot_record;

typedef struct {
    const platter_fs_ops *ops; /* NULL for a kind without any; see platter_volume_ops() */
    char type[32]; /* "fat16", "exfat", or libblkid's name; empty if nothing is recognised */
    platter_fs fs; /* NONE if it is not one that platter makes */
    char label[PLATTER_LABEL_BYTES];
    char uuid[64];
    char rival_type[32], rival_label[256]; /* of a second signature, of which one must be stale */
    char fault[200];           /* why its boot sector or root directory cannot be read */
    uint64_t size_bytes;       /* what it says of itself; 0 if unknown */
    bool dirty;                /* it was not unmounted */
    const char *hibernated_os; /* the system that is hibernated in it, or NULL */
    bool log_is_open;     /* as Windows leaves it with Fast Startup, or when it is pulled out */
    bool under_way;       /* it is marked so in place of its head */
    int64_t written_time; /* where it says when it was last written; otherwise 0 */
    bool usage_known;
    uint32_t block_bytes; /* of one that has no sectors, if known; otherwise 0 */
    uint64_t used_bytes, capacity_bytes;

    uint32_t sector_bytes; /* 0 unless it has a sound FAT, exFAT or NTFS boot sector, with: */
    platter_geometry geometry;
    uint64_t hidden_sectors;
    platter_boot_record boot;
    platter_layout layout; /* where platter reads its files */

    union { /* for its operations */
        platter_fat_boot fat;
        platter_exfat_boot exfat;
    };
} platter_volume;

const char *platter_volume_title(const platter_volume *volume);
bool platter_volume_has_files(const platter_volume *volume);

/* FAT16 "BOOT" */
platter_phrase platter_volume_name(const platter_volume *volume);
/* FAT16: 65467 clusters of 4 KiB, 2 FATs of 256 sectors, 512 root entries */
platter_phrase platter_volume_summary(const platter_volume *volume);

#endif
