/* On-disk integers, read and written byte by byte so that neither alignment nor the host's byte
 * order matters. */
#ifndef PLATTER_BASE_BYTES_H
#define PLATTER_BASE_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static inline uint16_t get16(const uint8_t *at)
{
    return (uint16_t)(at[0] | at[1] << 8);
}

static inline uint32_t get32(const uint8_t *at)
{
    return get16(at) | (uint32_t)get16(at + 2) << 16;
}

static inline uint64_t get64(const uint8_t *at)
{
    return get32(at) | (uint64_t)get32(at + 4) << 32;
}

/* Big-endian, of up to eight bytes. */
static inline uint64_t get_big(const uint8_t *at, size_t length)
{
    uint64_t value = 0;
    for (size_t i = 0; i < length; i++)
        value = value << 8 | at[i];
    return value;
}

static inline void put16(uint8_t *at, uint64_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
}

static inline void put32(uint8_t *at, uint64_t value)
{
    put16(at, value);
    put16(at + 2, value >> 16);
}

static inline void put64(uint8_t *at, uint64_t value)
{
    put32(at, value);
    put32(at + 4, value >> 32);
}

/* Fills a fixed-width field with text and spaces; there is no terminator. */
static inline void put_padded(uint8_t *at, size_t width, const char *text)
{
    memset(at, ' ', width);
    memcpy(at, text, strnlen(text, width));
}

/* Whether they are all one value, as erased flash is. There must be at least one. */
static inline bool all_alike(const uint8_t *bytes, size_t length)
{
    return memcmp(bytes, bytes + 1, length - 1) == 0;
}

static inline bool all_zero(const uint8_t *bytes, size_t length)
{
    return length == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0);
}

/* The 55 AA that ends the first 512 bytes of a boot record, at any sector size. */
static inline bool has_boot_signature(const uint8_t *sector)
{
    return get16(sector + 510) == 0xAA55;
}

static inline void put_boot_signature(uint8_t *sector)
{
    put16(sector + 510, 0xAA55);
}

#endif
