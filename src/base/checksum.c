#include "base/checksum.h"

#include "base/bytes.h"

#define CRC_POLYNOMIAL UINT32_C(0xEDB88320)

/* The product of two polynomials, modulo the CRC's. */
static uint32_t multiply(uint32_t left, uint32_t right)
{
    uint32_t product = 0;
    for (; left != 0; left <<= 1, right = right >> 1 ^ (right & 1 ? CRC_POLYNOMIAL : 0))
        product ^= left >> 31 ? right : 0;
    return product;
}

uint32_t platter_checksum_crc32_more(uint32_t crc, const uint8_t *bytes, size_t length)
{
    /* Table k holds what a byte contributes when k more follow it. */
    static _Thread_local uint32_t tables[4][256];
    for (uint32_t i = tables[3][255] != 0 ? 1024 : 0; i < 1024; i++)
        tables[i / 256][i % 256] =
            multiply(UINT32_C(1) << 23, i < 256 ? i : tables[i / 256 - 1][i % 256]);
    size_t at = 0;
    for (crc = ~crc; length - at >= 4; at += 4) {
        crc ^= get32(bytes + at);
        crc = tables[3][crc & 255] ^ tables[2][crc >> 8 & 255] ^ tables[1][crc >> 16 & 255] ^
              tables[0][crc >> 24];
    }
    for (; at < length; at++)
        crc = crc >> 8 ^ tables[0][(crc ^ bytes[at]) & 255];
    return ~crc;
}

uint32_t platter_checksum_crc32_zeros(uint32_t crc, uint64_t count)
{
    crc = ~crc;
    for (uint32_t power = UINT32_C(1) << 23; count != 0;
         count >>= 1, power = multiply(power, power))
        crc = count & 1 ? multiply(power, crc) : crc;
    return ~crc;
}

uint32_t platter_checksum_crc32(const uint8_t *bytes, size_t length)
{
    return platter_checksum_crc32_more(0, bytes, length);
}

/* One-to-one in each argument, so a change to a single word always changes the result. */
static inline uint64_t mix(uint64_t state, uint64_t word)
{
    state = (state ^ word) * UINT64_C(0x9E3779B97F4A7C15);
    return state ^ state >> 29;
}

uint64_t platter_checksum_hash(uint64_t seed, const void *data, size_t length)
{
    const uint8_t *bytes = data;
    uint64_t a = mix(seed, 1), b = mix(seed, 2), c = mix(seed, 3), d = mix(seed, 4);
    size_t at = 0;
    /* Four independent lanes keep the multiplier busy. */
    for (; length - at >= 32; at += 32) {
        a = mix(a, get64(bytes + at));
        b = mix(b, get64(bytes + at + 8));
        c = mix(c, get64(bytes + at + 16));
        d = mix(d, get64(bytes + at + 24));
    }
    for (; at < length; at++)
        a = mix(a, bytes[at]);
    return mix(mix(mix(mix(mix(length, a), b), c), d), 0);
}
