/* Housekeeping: what a system adds to a volume by itself, merely because it is mounted. */
#ifndef PLATTER_SURVEY_UNDO_HOUSEKEEPING_H
#define PLATTER_SURVEY_UNDO_HOUSEKEEPING_H

#include "survey/undo/manifest.h"

/* Records store sums that leave these out, so a change here costs older records their question:
 * undo then refuses instead. `holds_data` is false for a folder and an empty file. */
bool platter_is_housekeeping(const char *path, bool holds_data);
bool platter_census_take(platter_disk *disk, const platter_spans *written, platter_census *census,
                         platter_error *error);

#endif
