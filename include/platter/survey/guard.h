/* What a change would overwrite that is no partition's: an ISO, or a loader beside the table. */
#ifndef PLATTER_GUARD_H
#define PLATTER_GUARD_H

#include "platter/survey/survey.h"

/* Notes each as a loss. Both fronts call it on every change before they ask. */
bool platter_guard_change(const platter_survey *survey, platter_change *change,
                          platter_error *error);
/* Warns if the steps from `first_step` on, which write `table`, land on data of any other kind. */
bool platter_guard_table(const platter_survey *survey, const platter_table *table,
                         size_t first_step, platter_change *change, platter_error *error);

#endif
