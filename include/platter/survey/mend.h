/* Rewriting fields of a FAT, exFAT or NTFS boot sector, together with its backup. */
#ifndef PLATTER_MEND_H
#define PLATTER_MEND_H

#include "platter/survey/survey.h"

/* Where the spare copy of the boot sector is, in bytes from the volume's start; 0 if nowhere. */
uint64_t platter_volume_backup_offset(const platter_place *place);
/* Does nothing on exFAT, which records no geometry. */
bool platter_mend_geometry(const platter_place *place, platter_geometry geometry,
                           platter_plan *plan, platter_error *error);
bool platter_mend_hidden(const platter_place *place, uint64_t hidden_sectors, platter_plan *plan,
                         platter_error *error);

#endif
