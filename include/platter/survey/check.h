/* Examining a disk: its table, each volume against the table, and whether it would boot. */
#ifndef PLATTER_CHECK_H
#define PLATTER_CHECK_H

#include "platter/fs/findings.h"
#include "platter/survey/survey.h"

typedef struct {
    bool reaches_loader;
    char text[1024]; /* how far it gets, or the first missing link */
} platter_verdict;

typedef struct {
    platter_findings findings;
    platter_verdict bios, uefi;
} platter_report;

/* Only reads. What has one right answer is planned in `repairs`, for the caller to commit or not.
 */
bool platter_check(const platter_survey *survey, const platter_settings *settings,
                   platter_report *report, platter_change *repairs, platter_error *error);
/* The report as lines to show; faults are losses and oddities are warnings. */
void platter_report_lines(const platter_report *report, platter_notes *lines);

#endif
