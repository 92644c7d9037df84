/* SHA-256, and the SHA-1 of old block maps. */
#ifndef PLATTER_SOURCE_HASH_H
#define PLATTER_SOURCE_HASH_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"

enum { SHA1_DIGITS = 40, SHA256_DIGITS = 64 };

typedef struct {
    size_t digits;
    uint64_t state[20];
} hasher;

/* The number of digits chooses the kind. */
bool platter_hash_start(hasher *hash, size_t digits, platter_error *error);
void platter_hash_add(hasher *hash, const uint8_t *bytes, size_t length);
/* Gives it in lower case, and starts anew. */
void platter_hash_finish(hasher *hash, char text[SHA256_DIGITS + 1]);
/* How many hexadecimal digits the text starts with. */
size_t platter_hash_digits(const char *text);

#endif
