/* Printing for people: results to stdout, messages to stderr, and never a control character. */
#ifndef PLATTER_CLI_OUTPUT_H
#define PLATTER_CLI_OUTPUT_H

#include <stdio.h>

#include "platter/base/notes.h"

/* Each prints one line. */
void cli_print(const char *format, ...) PLATTER_PRINTF(1, 2);
void cli_tell(const char *format, ...) PLATTER_PRINTF(1, 2);
/* Prints without ending the line, padded to so many columns: on the left, or if negative on the
 * right. */
void cli_print_cell(const char *text, int columns);
void cli_put_text(const char *text, FILE *stream);
void cli_tell_warnings(const char *subject, const platter_notes *notes, size_t first);
/* The columns that text takes on a terminal. */
int cli_text_width(const char *text);

/* These print the error and give the exit status. `subject` may be NULL. */
int cli_fail(const char *subject, const platter_error *error);
int cli_misuse(const char *command, const platter_error *error);

#endif
