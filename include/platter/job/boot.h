/* Making a disk boot without formatting it. */
#ifndef PLATTER_JOB_BOOT_H
#define PLATTER_JOB_BOOT_H

#include "platter/draft/draft.h"

/* Installs a DOS on a volume, with the MBR code and the active flag. It plans the draft too. */
bool platter_plan_dos(platter_draft *draft, const platter_survey *survey,
                      const platter_place *place, const platter_dos *dos,
                      const platter_settings *settings, platter_change *change,
                      platter_error *error);

#endif
