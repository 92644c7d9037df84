/* Finding a DOS. */
#ifndef PLATTER_SURVEY_DOS_H
#define PLATTER_SURVEY_DOS_H

#include "boot/dos.h"
#include "survey/survey.h"

/* Reads a DOS from a folder, or from a floppy or disk image. */
platter_dos *platter_dos_load(const char *path, const platter_settings *settings,
                              platter_error *error);
/* The one whose kernel this volume's boot sector names, or NULL. */
platter_dos *platter_dos_booted_from(const platter_place *place, const platter_settings *settings);

#endif
