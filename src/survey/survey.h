/* Taking a survey, and what planning asks of one. */
#ifndef PLATTER_SURVEY_SURVEY_PRIVATE_H
#define PLATTER_SURVEY_SURVEY_PRIVATE_H

#include "disk/change.h"
#include "fs/ops.h"
#include "platter/survey/survey.h"
#include "table/table.h"

/* Damage is noted, and is no failure. An image's sector size is corrected if its table shows it. */
platter_survey *platter_survey_take(platter_disk *disk, const platter_settings *settings,
                                    platter_error *error);
/* The same for a view of the surveyed disk that differs from it only in `changed`. What lies
 * elsewhere is not read again. */
platter_survey *platter_survey_revise(const platter_survey *before, platter_disk *disk,
                                      const platter_spans *changed,
                                      const platter_settings *settings, platter_error *error);
/* True if it changed the size on no more than a hint. */
bool platter_guess_sector_size(platter_disk *disk);
void platter_survey_free(platter_survey *survey);
/* Changes whenever the table, a boot sector or the image file does. */
bool platter_survey_fingerprint(const platter_survey *survey, uint64_t *fingerprint,
                                platter_error *error);

/* Applies the user's geometry and alignment, if any, and says whether there was a geometry. */
bool platter_settings_apply(const platter_settings *settings, platter_table *table, bool *given,
                            platter_error *error);

/* Steps through the partitions that can hold a volume, or gives the whole disk. */
bool platter_survey_next_place(const platter_survey *survey, size_t *cursor, platter_place *place);
/* The most urgent place that is marked as under way. */
bool platter_survey_find_cut(const platter_survey *survey, platter_place *place);
/* Fails if something else may have a claim on the volume's sectors. */
bool platter_place_check_own(const platter_survey *survey, const platter_place *place,
                             platter_error *error);
/* Whether the place is an entry for the hybrid ISO itself. */
bool platter_place_is_iso(const platter_survey *survey, const platter_place *place);

#endif
