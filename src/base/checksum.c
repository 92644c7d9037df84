#include "platter/base/checksum.h"

#include "base/bytes.h"

uint32_t platter_checksum_crc32(const uint8_t *bytes, size_t length)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
    }
    return ~crc;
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
