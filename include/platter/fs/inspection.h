/* Records described field by field, and the places of things. */
#ifndef PLATTER_INSPECTION_H
#define PLATTER_INSPECTION_H

#include <stdint.h>

#include "platter/base/notes.h"

typedef enum { PLATTER_ITEM_HEADING, PLATTER_ITEM_FIELD, PLATTER_ITEM_REGION } platter_item_kind;

/* Fields and regions belong to the heading before them. */
typedef struct {
    platter_item_kind kind;
    uint64_t offset; /* of a field within its record; otherwise on the disk */
    uint64_t length;
    char *name;
    char *meaning;
    char *hex; /* a field's bytes */
} platter_item;

typedef struct {
    PLATTER_LIST(platter_item) items;
    uint32_t sector_bytes;
    bool incomplete; /* memory ran out */
} platter_inspection;

void platter_inspection_lines(const platter_inspection *inspection, platter_notes *lines);
void platter_inspection_free(platter_inspection *inspection);

#endif
