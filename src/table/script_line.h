/* One partition line of a script: as written, and then placed on the disk. */
#ifndef PLATTER_TABLE_SCRIPT_LINE_H
#define PLATTER_TABLE_SCRIPT_LINE_H

#include "table/script.h"

typedef struct {
    bool given;
    bool in_bytes; /* written with a unit, which asks for alignment */
    bool is_share; /* a percentage, which gives way to the room there is */
    uint64_t sectors;
} script_amount;

typedef struct {
    platter_partition partition;
    script_amount start, size;
    const char *name;
    platter_script_contents contents;
} script_line;

bool platter_script_read_line(char *text, const platter_table *table, script_line *line,
                              platter_error *error);
/* Fills in what the line leaves open as sfdisk does, and adds the partition. */
bool platter_script_place(script_line *line, platter_table *table, platter_error *error);

#endif
