/* Everything that platter can tell of a disk by looking: table, geometry and volumes. */
#ifndef PLATTER_SURVEY_H
#define PLATTER_SURVEY_H

#include "platter/fs/files.h"
#include "platter/fs/volume.h"
#include "platter/table/table.h"

typedef struct platter_change platter_change;

/* What the user has said that bears on any disk. */
typedef struct {
    platter_stamp stamp;
    platter_geometry geometry; /* 0 heads: not given */
    bool translate;            /* the geometry is physical, and this applies: */
    platter_translation translation;
    const char *align; /* NULL: the default */
    uint32_t codepage;
    const char *oem;             /* for new FAT volumes; NULL: the default */
    const char *const *excludes; /* patterns for what is not copied in, up to NULL; or NULL */
    bool is_quick;               /* leave out labels, free space and the parent's geometry */
} platter_settings;

typedef enum {
    PLATTER_GEOMETRY_DEFAULT,
    PLATTER_GEOMETRY_GIVEN,
    PLATTER_GEOMETRY_TABLE,
    PLATTER_GEOMETRY_BOOT_SECTOR,
    PLATTER_GEOMETRY_FOOTER,
} platter_geometry_source;

typedef struct {
    platter_disk *disk;
    platter_table table;
    platter_geometry_source geometry_source;
    platter_partition own_entry; /* for a partition's node: its entry in its disk's table */
    char foreign_table[32];      /* one that platter does not edit: sun, sgi, bsd... */
    platter_volume whole;        /* the volume of a disk without a table */
    platter_volume volumes[PLATTER_PARTITIONS_MAX]; /* beside the table's partitions */
    platter_signatures signatures;                  /* of the whole disk, outside its partitions */
    platter_notes damage;
    size_t table_faults; /* the first so many notes of that are about the table */
    bool is_dynamic;     /* a Windows dynamic disk */
    bool sector_size_doubtful;
} platter_survey;

bool platter_survey_is_blank(const platter_survey *survey);

const char *platter_geometry_source_name(platter_geometry_source source); /* for machines */
const char *platter_geometry_source_text(platter_geometry_source source); /* for people */

/* One volume of a surveyed disk. */
typedef struct {
    platter_region region;
    const platter_partition *partition; /* NULL on a disk without a table */
    const platter_volume *volume;
} platter_place;

/* The largest that starts at this byte. */
bool platter_survey_place_at(const platter_survey *survey, uint64_t offset_bytes,
                             platter_place *place);
/* Partition `number`, or with 0 the disk's only volume. */
bool platter_survey_choose(const platter_survey *survey, uint32_t number, platter_place *place,
                           platter_error *error);
/* Opens the files of a volume, or says what it holds instead. `change` is NULL for reading. */
platter_files *platter_place_open(const platter_survey *survey, const platter_place *place,
                                  const platter_settings *settings, platter_change *change,
                                  platter_error *error);
/* "partition 2" or "the disk". */
platter_word platter_place_name(const platter_partition *partition);

/* card.img (SanDisk Ultra, 29.7 GiB) */
platter_phrase platter_disk_title(const platter_disk *disk);
/* hybrid ISO "Debian 12" (631 MiB) */
platter_phrase platter_iso_title(const platter_iso *iso);
/* MBR 0x5e12a8c3 */
platter_phrase platter_table_title(const platter_table *table, const char *foreign_table);

#endif
