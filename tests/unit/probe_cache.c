/* A power-cut test surveys the same few states of a disk thousands of times, and libblkid would
 * take half of its time. Of a disk in memory it sees only the two ends of a region, so its answer
 * is remembered by their hash. */
#include "base/checksum.h"
#include "support.h"

enum { SLOTS = 512, MOST_SIGNATURES = 6 };

static struct {
    uint64_t key;
    size_t count;
    platter_signature signatures[MOST_SIGNATURES];
} cache[SLOTS];

static bool hash_ends(const platter_region *region, uint64_t *key)
{
    static uint8_t end[PLATTER_PROBE_BYTES];
    const size_t length = (size_t)MIN(region->size_bytes, sizeof end);
    const uint64_t starts[] = {0, region->size_bytes - length};
    platter_error ignored;
    *key = region->size_bytes * PLATTER_SECTOR_MAX + region->disk->sector_bytes;
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (!platter_region_read(region, starts[i], end, length, &ignored))
            return false;
        *key = platter_checksum_hash(*key, end, length);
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
