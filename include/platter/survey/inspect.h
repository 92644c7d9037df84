/* A disk's records, field by field, and where everything lies. Both fronts show the same items. */
#ifndef PLATTER_INSPECT_H
#define PLATTER_INSPECT_H

#include "platter/fs/inspection.h"
#include "platter/survey/survey.h"

/* With a partition number, only that volume. */
bool platter_inspect_disk(const platter_survey *survey, uint32_t partition,
                          const platter_settings *settings, platter_inspection *inspection,
                          platter_error *error);
/* A file's directory entries and clusters. */
bool platter_inspect_file(const platter_survey *survey, const platter_place *place,
                          const char *path, const platter_settings *settings,
                          platter_inspection *inspection, platter_error *error);
#endif
