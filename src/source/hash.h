/* MD5, SHA-1, SHA-256 and SHA-512. */
#ifndef PLATTER_SOURCE_HASH_H
#define PLATTER_SOURCE_HASH_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"

enum { MD5_DIGITS = 32, SHA1_DIGITS = 40, SHA256_DIGITS = 64, SHA512_DIGITS = 128 };

typedef struct {
    size_t digits;
    uint64_t state[32];
} hasher;

/* The number of digits chooses the kind. NULL if none has so many. */
const char *platter_hash_name(size_t digits);
bool platter_hash_start(hasher *hash, size_t digits, platter_error *error);
void platter_hash_add(hasher *hash, const uint8_t *bytes, size_t length);
/* Gives its digits in lower case with a terminator, and starts anew. */
void platter_hash_finish(hasher *hash, char *text);
/* How many hexadecimal digits the text starts with. */
size_t platter_hash_digits(const char *text);

#endif
