/* Rewriting fields of a FAT, exFAT or NTFS boot sector, together with its backup. */
#ifndef PLATTER_MEND_H
#define PLATTER_MEND_H

#include "survey/survey.h"

/* Does nothing on a volume that records no geometry. */
bool platter_mend_geometry(const platter_place *place, platter_geometry geometry,
                           platter_plan *plan, platter_error *error);
bool platter_mend_hidden(const platter_place *place, uint64_t hidden_sectors, platter_plan *plan,
                         platter_error *error);

#endif
