/* A disk as JSON. The keys are a contract, listed in platter(8). */
#ifndef PLATTER_CLI_REPORT_H
#define PLATTER_CLI_REPORT_H

#include "cli/json.h"
#include "cli/target.h"

/* `source` may be NULL. */
void cli_report_geometry(json *out, const char *key, platter_geometry geometry, const char *source);
void cli_report_disk(json *out, const char *key, const platter_survey *survey);
void cli_report_volume(json *out, const platter_volume *volume);
/* The change, and the disk as it is or would be afterwards. `more` may add keys, or be NULL. */
bool cli_report_change(cli_target *target, void (*more)(json *out, const void *context),
                       const void *context);

#endif
