/* The description of each on-disk record, and turning one into items. */
#ifndef PLATTER_FS_RECORD_H
#define PLATTER_FS_RECORD_H

#include "platter/survey/inspect.h"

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
    AS_NTFS_CLUSTER,
    AS_NTFS_SIZE,
    AS_TIME,
    AS_DATE,
    AS_ATTRIBUTES,
} field_format;

typedef struct {
    uint16_t offset, length; /* a length of 0 ends a list */
    field_format format;
    const char *name;
} field;

extern const field platter_fields_mbr[], platter_fields_entry[], platter_fields_signature[],
    platter_fields_gpt[], platter_fields_gpt_entry[], platter_fields_bpb[],
    platter_fields_short_bpb[], platter_fields_long_bpb[], platter_fields_fat32[],
    platter_fields_identity[], platter_fields_info[], platter_fields_exfat[], platter_fields_ntfs[],
    platter_fields_short_slot[], platter_fields_long_slot[], platter_fields_exfat_file[],
    platter_fields_exfat_stream[], platter_fields_exfat_name[];

/* One record being described. */
typedef struct {
    platter_inspection *inspection;
    platter_codepage page;
    uint8_t bytes[PLATTER_SECTOR_MIN];
} record;

/* Reads up to 512 bytes, and adds the heading. */
bool platter_record_begin(record *current, platter_disk *disk, uint64_t offset, size_t length,
                          platter_error *error, const char *format, ...) PLATTER_PRINTF(6, 7);
/* Adds the fields, which count from `base`. `prefix` goes before each name. */
void platter_record_fields(record *current, const field *fields, size_t base, const char *prefix);
void platter_inspection_add(platter_inspection *inspection, platter_item_kind kind, uint64_t offset,
                            uint64_t length, const char *name, const char *meaning);

#endif
