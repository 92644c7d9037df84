/* The places in a record of format 2 or later, which record.h describes. */
#ifndef PLATTER_DISK_UNDO_LAYOUT_H
#define PLATTER_DISK_UNDO_LAYOUT_H

#include "disk/undo/record.h"

#define RECORD_MAGIC "PLTRUNDO"

enum {
    IDENTITY_AT = 80,
    PATH_AT = 336,
    DESCRIPTION_AT = 1360,
    HANDLE_AT = 1616,
    MARKS_AT = 1752,
    CONTINUES_AT = 2016,
    LOG_ID_AT = 2024,
    HEADER_HASH_AT = 2040,
    /* Within the state block. */
    STATE_MARKS_AT = 48,
    STATE_CENSUS_AT = 312,
    STATE_HASH_AT = 504,
    STATE_BYTES = 512,
    FRAME_HEADER_BYTES = 24,
    /* The third figure of a range. */
    RANGE_ZEROS = 0,
    RANGE_DATA = 1,
    RANGE_FILL = 256,
};

#endif
