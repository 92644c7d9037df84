/* A power-cut test surveys the same few states of a disk thousands of times, and libblkid would
 * take half of its time. Of a disk in memory it sees only the two ends of a region, so its answer
 * is remembered by their hash. */
#include "base/checksum.h"
#include "support.h"

enum { SLOTS = 512, MOST_SIGNATURES = 6, BLOCK_BYTES = 16384, BLOCK_SLOTS = 1024 };

static struct {
    uint64_t key;
    size_t count;
    platter_signature signatures[MOST_SIGNATURES];
} cache[SLOTS];

/* Most blocks are what they were the last time, and comparing is much quicker than hashing. */
static uint64_t hash_block(uint64_t offset, const uint8_t *bytes)
{
    static struct {
        uint64_t hash;
        uint8_t bytes[BLOCK_BYTES];
    } last[BLOCK_SLOTS];
    const size_t slot = (size_t)(offset / BLOCK_BYTES + offset % BLOCK_BYTES / 8) % BLOCK_SLOTS;
    if (last[slot].hash == 0 || memcmp(last[slot].bytes, bytes, BLOCK_BYTES) != 0)
        last[slot].hash =
            platter_checksum_hash(0, memcpy(last[slot].bytes, bytes, BLOCK_BYTES), BLOCK_BYTES);
    return last[slot].hash;
}

static bool hash_ends(const platter_region *region, uint64_t *key)
{
    static uint8_t block[BLOCK_BYTES];
    const uint64_t starts[] = {0, region->size_bytes - PLATTER_PROBE_BYTES};
    platter_error ignored;
    *key = region->size_bytes * PLATTER_SECTOR_MAX + region->disk->sector_bytes;
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        for (uint64_t at = starts[i]; at != starts[i] + PLATTER_PROBE_BYTES; at += sizeof block) {
            if (!platter_region_read(region, at, block, sizeof block, &ignored))
                return false;
            const uint64_t hash = hash_block(region->offset_bytes + at, block);
            *key = platter_checksum_hash(*key, &hash, sizeof hash);
        }
    }
    return *key != 0;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(platter_probe_region) __real_platter_probe_region, __wrap_platter_probe_region;

bool __wrap_platter_probe_region(const platter_region *region, platter_signatures *found,
                                 platter_error *cause)
{
    uint64_t key;
    if (region->disk->fd >= 0 || found->count > 0 || !hash_ends(region, &key))
        return __real_platter_probe_region(region, found, cause);
    const size_t slot = key % SLOTS;
    if (cache[slot].key == key) {
        for (size_t i = 0; i < cache[slot].count; i++)
            *(platter_signature *)must(PLATTER_APPEND(found)) = cache[slot].signatures[i];
        return true;
    }
    if (!__real_platter_probe_region(region, found, cause))
        return false;
    if (found->count <= MOST_SIGNATURES) {
        cache[slot].key = key;
        cache[slot].count = found->count;
        for (size_t i = 0; i < found->count; i++)
            cache[slot].signatures[i] = found->items[i];
    }
    return true;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
