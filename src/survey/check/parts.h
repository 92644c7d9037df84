/* The parts of a check. */
#ifndef PLATTER_SURVEY_CHECK_PARTS_H
#define PLATTER_SURVEY_CHECK_PARTS_H

#include "boot/boot.h"
#include "survey/check.h"

typedef struct {
    const platter_survey *survey;
    const platter_settings *settings;
    platter_findings *findings;
    platter_plan *repairs;
    platter_table table; /* as it should be */

    bool has_mbr_code;
    bool table_changed;
    bool table_unsound; /* it cannot be trusted, so no repair is safe */
} examination;

void platter_check_table(examination *state);
bool platter_check_volume(examination *state, const platter_place *place, platter_error *error);
/* The boot sector and its spare. `*trusted` says whether the boot sector is the one to go by. */
bool platter_check_backup(examination *state, const platter_place *place, bool *trusted,
                          platter_error *error);

/* Whether every CHS field of the table is right under this geometry. */
bool platter_table_agrees(const platter_table *table, platter_geometry geometry);

/* Whether a BIOS or an emulator would present the disk with this geometry. */
bool platter_check_bios_agrees(const platter_table *table, platter_geometry geometry);

#endif
