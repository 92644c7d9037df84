/* A request: one thing that a user asks of a disk, from either front. What is 0 or NULL is left to
 * platter. The text of a recipe or a flash must outlive the job. */
#ifndef PLATTER_JOB_REQUEST_H
#define PLATTER_JOB_REQUEST_H

#include "platter/draft/format.h"
#include "platter/survey/check.h"
#include "platter/survey/lost.h"

typedef enum {
    PLATTER_DO_TABLE,  /* start an empty one, or none */
    PLATTER_DO_CREATE, /* a table with one partition, and a volume in it */
    PLATTER_DO_SCRIPT,
    PLATTER_DO_ADD,
    PLATTER_DO_DELETE,
    PLATTER_DO_SET,
    PLATTER_DO_SORT,
    PLATTER_DO_GEOMETRY,
    PLATTER_DO_MEND_TABLE,
    PLATTER_DO_FORMAT,
    PLATTER_DO_BOOT,
    PLATTER_DO_RESHAPE, /* resize, move, or both */
    PLATTER_DO_CONVERT,
    PLATTER_DO_RESCUE,
    PLATTER_DO_REPAIR,
    PLATTER_DO_FLASH,
    PLATTER_DO_PUT,
    PLATTER_DO_REMOVE,
    PLATTER_DO_RENAME,
    PLATTER_DO_ATTRIBUTE,
    PLATTER_DO_MAKE_FOLDER,
    PLATTER_DO_LABEL,
    PLATTER_DO_WIPE,
} platter_verb;

typedef enum { PLATTER_FLASH_AUTO, PLATTER_FLASH_RAW, PLATTER_FLASH_FILES } platter_flash_mode;

typedef enum {
    PLATTER_PRESET_NONE,
    PLATTER_PRESET_FLOPPY,
    PLATTER_PRESET_ESP,
    PLATTER_PRESET_SD
} platter_preset;

typedef struct {
    bool has_table; /* otherwise it is chosen from the size */
    platter_table_kind table;
    platter_preset preset;
    const platter_floppy *floppy;
    bool bootable;
    const char *mbr_path;
    platter_recipe recipe;
} platter_creation;

bool platter_creation_set_preset(platter_creation *creation, const char *name,
                                 platter_error *error);

typedef struct {
    platter_verb verb;
    uint32_t number;           /* of the partition; 0 is the disk, or its only volume */
    uint64_t image_bytes;      /* the image starts afresh at this size */
    platter_creation creation; /* the table, the volume, and how it boots */
    const char *dos_path;
    const char *size, *start; /* as typed; see platter_extent_parse() */
    bool is_relative;         /* those are signed, and count from what is there */
    bool makes_room;          /* for the size, by moving partitions */

    /* A partition, and its entry as typed. */
    bool logical, clears_bootable;
    bool formats;       /* an added partition */
    bool wipes_all;     /* every byte, and not only the signatures */
    bool fits_contents; /* a new image gets a size that holds the recipe's files */
    const char *type, *name, *uuid, *attributes;
    uint64_t gap_lba; /* without a start: of the free space that it is to go in */

    const platter_search *search;     /* to rescue from */
    platter_report *report;           /* optional: gets what a repair has found */
    const platter_settings *geometry; /* and alignment, for what is planned from now on */
    bool retranslates;                /* what is there already */

    /* mkfs.fat's ways. */
    bool creates_image, spares_partitions;
    uint64_t offset_sectors, volume_bytes;

    /* A script, or a download to flash. "-" is standard input. */
    const char *source, *bmap_path;
    const char *member;   /* of the archive that the source is */
    const char *checksum; /* a digest, or the path of a list */
    platter_flash_mode mode;
    bool only_sha256, appends, grows, fits, only_used;

    /* Files. The paths are patterns, unless they are literal or this machine's. */
    bool literal, recursive;
    uint8_t set, clear;
    const char *const *paths;
    size_t path_count;
    const char *to; /* a path, or the label */
} platter_request;

/* In place of a size or a start. */
#define PLATTER_LEAST UINT64_C(0)
#define PLATTER_MOST UINT64_MAX

/* Reads a size or a start in whole sectors, or the words for the least and the most. A percentage
 * is a share of the whole disk. */
bool platter_extent_parse(const char *text, const char *least, const char *most,
                          const platter_disk *disk, uint64_t *bytes, platter_error *error);
/* The same for a size with a sign; none means plus. */
bool platter_extent_parse_change(const char *text, const platter_disk *disk, int64_t *bytes,
                                 platter_error *error);

#endif
