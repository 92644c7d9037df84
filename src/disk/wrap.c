/* Seeing without a write that a card wraps round: its first sectors show again further on. */
#include <fcntl.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/verify.h"
#include "platter/base/size.h"

/* Enough for a FAT, by which a card differs from an image of itself among its files. */
#define COMPARED_BYTES (32 * MIB)
enum { BLOCK_BYTES = 16384, SAMPLES = 64 };

static bool is_alike(platter_disk *disk, uint64_t offset, uint64_t distance, size_t length)
{
    uint8_t near[BLOCK_BYTES], far[BLOCK_BYTES];
    platter_error ignored;
    return platter_disk_read(disk, offset, near, length, &ignored) &&
           platter_disk_read(disk, offset + distance, far, length, &ignored) &&
           memcmp(near, far, length) == 0;
}

static bool wraps_at(platter_disk *disk, uint64_t distance)
{
    if (distance == 0 || distance + MIB > disk->size_bytes ||
        !is_alike(disk, 0, distance, PLATTER_SECTOR_MIN))
        return false;
    const uint64_t room = round_down(disk->size_bytes - distance, BLOCK_BYTES);
    bool is_same = true;
    for (uint64_t at = 0; is_same && at < MIN(room, COMPARED_BYTES); at += BLOCK_BYTES)
        is_same = is_alike(disk, at, distance, BLOCK_BYTES);
    for (uint64_t i = 0; is_same && i < SAMPLES; i++)
        is_same =
            is_alike(disk, round_down(room / SAMPLES * i, BLOCK_BYTES), distance, BLOCK_BYTES);
    return is_same;
}

/* Bytes that merely repeat, such as a test pattern's, prove nothing. A table or a boot sector does.
 */
static bool has_landmark(platter_disk *disk)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_error ignored;
    return platter_disk_read(disk, 0, sector, sizeof sector, &ignored) &&
           has_boot_signature(sector) && !is_alike(disk, 0, sizeof sector, sizeof sector);
}

/* It tries each power of two, and each mebibyte that is written to. 0 if it finds none. */
static uint64_t find_wrap(const platter_plan *plan)
{
    platter_disk *disk = plan->disk;
    platter_spans data = {0};
    uint64_t end = 0, found = 0;
    for (const platter_step *step = plan->steps.items; step < PLATTER_END(&plan->steps); step++) {
        const bool is_stream = step->kind == PLATTER_STEP_STREAM;
        /* Zeros everywhere are right on any card. */
        if (step->kind == PLATTER_STEP_ZERO && step->length >= disk->size_bytes) {
            platter_spans_free(&data);
            return 0;
        }
        if (!is_stream || step->stream->size_bytes != PLATTER_SIZE_UNKNOWN)
            end = MAX(end, step->offset + step->length);
        if (!is_stream && step->length != 0)
            platter_spans_add(&data, round_down(step->offset, MIB), step->offset + step->length);
    }
    platter_spans_normalise(&data);
    for (uint64_t distance = MIB; found == 0 && distance < end; distance *= 2)
        found = wraps_at(disk, distance) ? distance : 0;
    for (const platter_span *span = data.items; span < PLATTER_END(&data); span++)
        for (uint64_t distance = span->start; found == 0 && distance < span->end; distance += MIB)
            found = wraps_at(disk, distance) ? distance : 0;
    platter_spans_free(&data);
    return found;
}

static bool refuse(uint64_t distance, platter_error *error)
{
    return platter_fail(
        error,
        _("the disk shows its start again at %s, so it may be counterfeit, and writing beyond that would destroy what it holds; 'platter test' tells"),
        platter_size_format(distance).text);
}

bool platter_plan_check_no_wrap(const platter_plan *plan, platter_error *error)
{
    const uint64_t distance = has_landmark(plan->disk) ? find_wrap(plan) : 0;
    return distance == 0 || refuse(distance, error);
}

bool platter_disk_check_no_wrap(platter_disk *disk, uint64_t distance, const uint8_t *old_start,
                                platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_error ignored;
    /* Right behind what was just written, the kernel would read far ahead. */
    (void)posix_fadvise(disk->fd, 0, 0, POSIX_FADV_RANDOM);
    const bool is_read = platter_disk_read(disk, distance, sector, sizeof sector, &ignored);
    (void)posix_fadvise(disk->fd, 0, 0, POSIX_FADV_NORMAL);
    /* The cache may have it from before the mark. */
    if (!is_read ||
        !(platter_is_under_way(sector) ||
          (has_boot_signature(sector) && memcmp(sector, old_start, sizeof sector) == 0)))
        return true;
    if (!disk->ops->flush(disk, error))
        return false;
    platter_file_drop_cache(disk);
    return !wraps_at(disk, distance) || refuse(distance, error);
}
