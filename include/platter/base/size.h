/* Numbers and sizes as people type and read them. */
#ifndef PLATTER_SIZE_H
#define PLATTER_SIZE_H

#include <stdint.h>

#include "platter/base/error.h"

/* A short string returned by value, for use within one expression. */
typedef struct {
    char text[48];
} platter_word;

platter_word platter_word_format(const char *format, ...) PLATTER_PRINTF(1, 2);

/* Reads 512M, 512MiB, 1.5G, 2GB (decimal), 2048s, 50% or plain bytes, in either case and with or
 * without a space. A percentage is of `whole_bytes`, and is refused where that is 0. */
bool platter_size_parse(const char *text, uint32_t sector_bytes, uint64_t whole_bytes,
                        uint64_t *bytes, platter_error *error);

/* "512 B", "2 GiB", "1.4 MiB": rounded to one decimal. */
platter_word platter_size_format(uint64_t bytes);

/* "2026-12-31 23:59:59", in local time. */
platter_word platter_time_format(int64_t seconds);

/* Reads a whole string as a number up to `limit`. The base is 10, 16, or 0 for C's prefixes. */
bool platter_number_parse(const char *text, int base, uint64_t limit, uint64_t *value);

#endif
