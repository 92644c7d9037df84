/* Rewriting fields of a FAT, exFAT or NTFS boot sector, together with its backup. */
#ifndef PLATTER_MEND_H
#define PLATTER_MEND_H

#include "survey/survey.h"

/* Does nothing on a volume that records no geometry. */
bool platter_mend_geometry(const platter_place *place, platter_geometry geometry,
                           platter_plan *plan, platter_error *error);
/* What a volume that starts at this byte is to record: 0 if its field cannot hold that. */
uint64_t platter_mend_hidden_for(const platter_volume *volume, uint64_t offset_bytes);
bool platter_mend_hidden(const platter_place *place, uint64_t hidden_sectors, platter_plan *plan,
                         platter_error *error);

#endif
