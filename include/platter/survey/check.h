/* Examining a disk: its table, each volume against the table, and whether it would boot. */
#ifndef PLATTER_CHECK_H
#define PLATTER_CHECK_H

#include "platter/boot/boot.h"
#include "platter/fs/findings.h"
#include "platter/survey/survey.h"

/* BOOTS is only for a chain that was followed all the way to a loader. */
typedef enum { PLATTER_STOPS, PLATTER_MAY_BOOT, PLATTER_BOOTS } platter_outcome;

typedef struct {
    platter_outcome outcome;
    platter_outcome usual; /* if MBR code that is not known works as most does */
    char text[1024];       /* how far it gets, or the first missing link */
} platter_verdict;

typedef struct {
    platter_findings findings;
    platter_verdict bios, uefi;
    bool has_repairs;
    platter_notes unchecked; /* what was not looked into */
} platter_report;

bool platter_check(const platter_survey *survey, const platter_settings *settings,
                   platter_report *report, platter_error *error);
/* The report as lines to show; faults are losses and oddities are warnings. */
void platter_report_lines(const platter_report *report, platter_notes *lines);

void platter_report_free(platter_report *report);

#endif
