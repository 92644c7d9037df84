/* The parts of saving. */
#ifndef PLATTER_JOB_SAVE_H
#define PLATTER_JOB_SAVE_H

#include "disk/bad_sectors.h"
#include "platter/survey/survey.h"

/* Adds warnings that name the sectors, and the files that they hit. */
void platter_save_name_damage(const platter_survey *survey, const platter_spans *bad,
                              platter_notes *notes);

#endif
