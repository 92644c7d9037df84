/* Tables as text, in the format of sfdisk's scripts. */
#ifndef PLATTER_TABLE_SCRIPT_PRIVATE_H
#define PLATTER_TABLE_SCRIPT_PRIVATE_H

#include "platter/table/script.h"
#include "table/table.h"

enum { PLATTER_SCRIPT_MAX_BYTES = 1 << 20 };

/* What a line asks to be put in its partition. The strings point into the script's text. */
typedef struct {
    uint32_t tag; /* of the partition */
    size_t line;
    bool typed;  /* the line names a partition type */
    bool placed; /* and a start or a size */
    const char *fs, *fs_label, *from, *image, *preset, *oem, *dos; /* NULL where not given */
} platter_script_contents;

typedef PLATTER_LIST(platter_script_contents) platter_script_extras;

/* Replaces the table by the one that `text` describes. `text` comes from
 * platter_text_decode_file(), and is cut up in place. Errors name the line. */
bool platter_script_parse(char *text, const platter_stamp *stamp, platter_table *table,
                          platter_script_extras *extras, platter_notes *notes,
                          platter_error *error);
/* The same, but adds to the table that is there, whose kind, id and limits stay. */
bool platter_script_append(char *text, const platter_stamp *stamp, platter_table *table,
                           platter_script_extras *extras, platter_notes *notes,
                           platter_error *error);
/* The sector size that a script's header gives, or 0. */
uint32_t platter_script_sector_size(const char *text);

#endif
