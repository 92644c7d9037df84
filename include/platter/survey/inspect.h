/* A disk's records, field by field, and where everything lies. Both fronts show the same items. */
#ifndef PLATTER_INSPECT_H
#define PLATTER_INSPECT_H

#include "platter/survey/survey.h"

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

/* With a partition number, only that volume. */
bool platter_inspect_disk(const platter_survey *survey, uint32_t partition,
                          const platter_settings *settings, platter_inspection *inspection,
                          platter_error *error);
/* A file's directory entries and clusters. */
bool platter_inspect_file(const platter_survey *survey, const platter_place *place,
                          const char *path, const platter_settings *settings,
                          platter_inspection *inspection, platter_error *error);
void platter_inspection_lines(const platter_inspection *inspection, platter_notes *lines);
void platter_inspection_free(platter_inspection *inspection);

#endif
