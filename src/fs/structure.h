/* The description of each on-disk structure, and turning one into items. */
#ifndef PLATTER_FS_STRUCTURE_H
#define PLATTER_FS_STRUCTURE_H

#include "fs/volume.h"
#include "platter/fs/inspection.h"

typedef enum {
    AS_NUMBER,
    AS_HEX,
    AS_TEXT,
    AS_UTF16,
    AS_CODE,
    AS_JUMP,
    AS_RESERVED,
    AS_SIGNATURE,
    AS_SERIAL,
    AS_STATUS,
    AS_CHS,
    AS_TYPE,
    AS_GUID,
    AS_TYPE_GUID,
    AS_POWER,
    AS_OWN, /* the structure's `explain` has the words */
    AS_TIME,
    AS_DATE,
    AS_ATTRIBUTES,
} field_format;

typedef struct platter_field {
    uint16_t offset, length; /* a length of 0 ends a list */
    field_format format;
    const char *name;
} platter_field;

extern const platter_field platter_fields_signature[];

/* One structure being described. */
typedef struct platter_structure structure;
struct platter_structure {
    platter_inspection *inspection;
    platter_codepage page;
    uint8_t bytes[PLATTER_SECTOR_MIN];
    platter_word (*explain)(const structure *current, const platter_field *described);
};

/* Reads up to 512 bytes, and adds the heading. */
bool platter_structure_begin(structure *current, platter_disk *disk, uint64_t offset, size_t length,
                             platter_error *error, const char *format, ...) PLATTER_PRINTF(6, 7);
/* Adds the fields, which count from `base`. `prefix` goes before each name. */
void platter_structure_fields(structure *current, const platter_field *fields, size_t base,
                              const char *prefix);
void platter_inspection_add(platter_inspection *inspection, platter_item_kind kind, uint64_t offset,
                            uint64_t length, const char *name, const char *meaning);

/* A volume's map: the heading with the boot sector, a stretch of the volume's sectors, the spare
 * boot sector, and the parts that the layout gives. */
void platter_structure_start_map(structure *current, const platter_region *region,
                                 const platter_volume *volume, const char *name);
void platter_structure_region(structure *current, const platter_region *region,
                              const platter_volume *volume, const char *name, uint64_t first_sector,
                              uint64_t sectors);
void platter_structure_backup(structure *current, const platter_region *region,
                              const platter_volume *volume);
void platter_structure_layout(structure *current, const platter_region *region,
                              const platter_volume *volume);

#endif
