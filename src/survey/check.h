/* Planning repairs, and the judge of booting. */
#ifndef PLATTER_SURVEY_CHECK_PRIVATE_H
#define PLATTER_SURVEY_CHECK_PRIVATE_H

#include "boot/boot.h"
#include "fs/findings.h"
#include "platter/survey/check.h"
#include "survey/survey.h"

/* As platter_check(), and what has one right answer is planned in `repairs`. */
bool platter_check_plan(const platter_survey *survey, const platter_settings *settings,
                        platter_report *report, platter_change *repairs, platter_error *error);

/* The verdicts alone. */
void platter_check_boot(const platter_survey *survey, const platter_settings *settings,
                        platter_report *report);

/* For firmware that reads an ISO's catalogue only on a disc. Says whether it boots. */
bool platter_check_uefi_by_table(const platter_survey *survey, const platter_settings *settings,
                                 platter_verdict *verdict);

/* What the code in a boot sector is. False if the volume has none with the signature. */
bool platter_check_read_code(const platter_place *place, platter_code *code);

#endif
