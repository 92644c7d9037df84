/* Changing the size or the place of a partition together with its data, the size of an image, and
 * the kind of a table. Each plans a whole change, which is safe under a power cut. */
#ifndef PLATTER_RESHAPE_H
#define PLATTER_RESHAPE_H

#include "platter/draft/draft.h"

/* In place of a size or a start. */
#define PLATTER_LEAST UINT64_C(0)
#define PLATTER_MOST UINT64_MAX

typedef struct {
    const platter_survey *survey;
    const platter_settings *settings;
    platter_watcher watcher;
    platter_change *change;
    uint64_t copied_bytes; /* set by the job */
} platter_planner;

/* Reads a size, or the words for the least and the most. */
bool platter_extent_parse(const char *text, const char *least, const char *most,
                          const platter_disk *disk, uint64_t *bytes, platter_error *error);

/* The smallest that a partition, or with NULL the volume on a disk without a table, can be. */
bool platter_reshape_smallest(const platter_planner *job, const platter_partition *partition,
                              uint64_t *bytes, platter_error *error);
bool platter_plan_resize(platter_planner *job, uint32_t number, uint64_t size_bytes,
                         platter_error *error);
/* The image itself, and on a disk without a table its volume. */
bool platter_plan_resize_disk(platter_planner *job, uint64_t size_bytes, platter_error *error);
bool platter_plan_move(platter_planner *job, uint32_t number, uint64_t start_bytes,
                       platter_error *error);
bool platter_plan_convert(platter_planner *job, platter_table_kind kind, platter_error *error);

#endif
