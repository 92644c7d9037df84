/* Partition types, GUIDs and GPT attributes. */
#ifndef PLATTER_TYPE_H
#define PLATTER_TYPE_H

#include "platter/table/table.h"

enum {
    PLATTER_TYPE_EXTENDED = 0x05,
    PLATTER_TYPE_DATA = 0x07, /* NTFS or exFAT; on GPT, basic data */
    PLATTER_TYPE_EXTENDED_LBA = 0x0F,
    PLATTER_TYPE_SWAP = 0x82,
    PLATTER_TYPE_LINUX = 0x83,
    PLATTER_TYPE_PROTECTIVE = 0xEE,
    PLATTER_TYPE_ESP = 0xEF,
};

bool platter_guid_parse(const char *text, platter_guid *guid);
platter_word platter_guid_format(platter_guid guid);
platter_guid platter_guid_make(const platter_stamp *stamp, const char *purpose, uint64_t which);

/* An MBR type, or what corresponds to it on GPT. */
platter_type platter_type_of(platter_table_kind kind, uint8_t code);
/* A type in a table of this kind. Where it has no counterpart, or several, `contents` decides: the
 * MBR type of the volume, or 0. */
platter_type platter_type_convert(platter_type type, platter_table_kind kind, uint8_t contents);
/* The LBA type for a FAT type that is addressed by CHS; any other type as it is. */
uint8_t platter_type_for_lba(uint8_t code);
/* Whether it is this MBR type, or what corresponds to that on GPT. */
bool platter_type_is(platter_type type, uint8_t code);
/* One of those of a Windows dynamic disk. */
bool platter_type_is_dynamic(platter_type type);
bool platter_type_is_bios_boot(platter_type type);
bool platter_type_equal(platter_type left, platter_type right);
/* The named types of a kind of table; false past the last. */
bool platter_type_at(platter_table_kind kind, size_t index, platter_type *type);
/* Names are those of the formats' makers, and are not translated. */
const char *platter_type_name(platter_type type);
/* "0c", or the GUID. */
platter_word platter_type_format(platter_type type);
/* "0c FAT32 (LBA)", or a GPT type's name, or its GUID if it has none. */
platter_word platter_type_title(platter_type type);
/* Reads a hex code or GUID, a name, or one of sfdisk's shortcuts and aliases. */
bool platter_type_parse(platter_table_kind kind, const char *text, platter_type *type,
                        platter_error *error);

enum { PLATTER_ATTRIBUTES_BYTES = 256 };
/* In sfdisk's notation: "RequiredPartition LegacyBIOSBootable GUID:60,62". */
void platter_attributes_format(const platter_partition *partition,
                               char text[PLATTER_ATTRIBUTES_BYTES]);
bool platter_attributes_parse(const char *text, platter_partition *partition, platter_error *error);

#endif
