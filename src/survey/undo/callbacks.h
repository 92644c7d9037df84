/* What undo is told of a disk's table and files. */
#ifndef PLATTER_SURVEY_UNDO_H
#define PLATTER_SURVEY_UNDO_H

#include "disk/undo/callbacks.h"

extern const platter_undo_callbacks platter_survey_callbacks;

#endif
