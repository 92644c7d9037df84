/* Writing an image file from start to end: sparse, or compressed as its name's ending says. */
#ifndef PLATTER_OUTPUT_H
#define PLATTER_OUTPUT_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"
#include "platter/base/spans.h"

typedef struct platter_output platter_output;

/* The path less an ending that compresses it. */
const char *platter_output_plain_name(const char *path, char plain[PATH_MAX]);
/* Fails on an ending that promises a format which is not written. */
bool platter_output_check_name(const char *path, platter_error *error);
/* It is written beside `path`, and gets that name when it is finished; "-" is standard output. All
 * outside `data`, which may be NULL, will be zeros. */
platter_output *platter_output_open(const char *path, uint64_t size_bytes,
                                    const platter_spans *data, platter_error *error);
/* NULL gives zeros. */
bool platter_output_write(platter_output *out, const uint8_t *bytes, size_t length,
                          platter_error *error);
/* Gives it a name of its own if a file is at `path`, so that this does not replace that. Gives the
 * name. */
const char *platter_output_spare_old(platter_output *out);
bool platter_output_finish(platter_output *out, uint64_t *file_bytes, platter_error *error);
/* Accepts NULL. What was not finished is removed. */
void platter_output_close(platter_output *out);

#endif
