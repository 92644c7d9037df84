/* Checksums. */
#ifndef PLATTER_CHECKSUM_H
#define PLATTER_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

/* The CRC-32 of GPT and zlib. */
uint32_t platter_checksum_crc32(const uint8_t *bytes, size_t length);
/* Carries one on over more bytes, or over so many zeros. */
uint32_t platter_checksum_crc32_more(uint32_t crc, const uint8_t *bytes, size_t length);
uint32_t platter_checksum_crc32_zeros(uint32_t crc, uint64_t count);

/* A fast 64-bit hash that catches accidents, not forgery. Undo records store its results and
 * reproducible ids derive from it, so it must never change. */
uint64_t platter_checksum_hash(uint64_t seed, const void *data, size_t length);

#endif
