/* The map: what each stretch of a disk holds. It is made lazily, a volume at a time. */
#ifndef PLATTER_MAP_H
#define PLATTER_MAP_H

#include "platter/survey/survey.h"

typedef enum {
    PLATTER_USE_UNKNOWN, /* which must be treated as live */
    PLATTER_USE_LIVE,    /* a table, a volume's structures or a file */
    PLATTER_USE_FREE,    /* a sound volume says so */
} platter_use;

typedef struct platter_map platter_map;

/* The survey must outlive it. */
platter_map *platter_map_open(const platter_survey *survey, platter_error *error);
/* Accepts NULL. */
void platter_map_close(platter_map *map);
/* The use of the byte at `offset`, and where that stretch ends. */
platter_use platter_map_at(platter_map *map, uint64_t offset, uint64_t *end);
/* Takes out of a normalised set all that is free. */
void platter_map_subtract_free(platter_map *map, platter_spans *set);
/* Why each volume that has been asked about so far is unknown, as warnings. */
const platter_notes *platter_map_doubts(const platter_map *map);
const char *platter_use_name(platter_use use); /* for machines */
const char *platter_use_text(platter_use use); /* for people */

#endif
