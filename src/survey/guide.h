/* What undo is told of a disk's table and files. */
#ifndef PLATTER_SURVEY_GUIDE_H
#define PLATTER_SURVEY_GUIDE_H

#include "disk/guide.h"

extern const platter_guide platter_survey_guide;

#endif
