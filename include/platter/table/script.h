/* Writing a table in the format of sfdisk's scripts. */
#ifndef PLATTER_SCRIPT_H
#define PLATTER_SCRIPT_H

#include <stdio.h>

#include "platter/table/table.h"

/* The caller checks the stream for errors. */
void platter_script_dump(const platter_table *table, const char *disk_name, FILE *out);

#endif
