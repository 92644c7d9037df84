#include "disk/verify.h"

#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/record.h"

#define STRETCH_BYTES (16 * MIB)
#define SAMPLE_BYTES (4 * KIB)
#define SAMPLE_STRIDE (4 * MIB)

static uint64_t stretch_end(uint64_t offset, uint64_t end)
{
    return MIN(end, round_up(offset + 1, STRETCH_BYTES));
}

static bool add_digest(platter_checksums *sums, uint64_t offset, uint64_t digest,
                       platter_error *error)
{
    const size_t index = (size_t)(offset / STRETCH_BYTES);
    while (digest != 0 && sums->digests.count <= index)
        if (PLATTER_APPEND(&sums->digests) == NULL)
            return platter_fail_memory(error);
    if (digest != 0)
        sums->digests.items[index] += digest;
    return true;
}

/* Of what has been written between the two. */
static bool digest_written(const platter_checksums *sums, platter_disk *disk, uint64_t start,
                           uint64_t end, uint64_t *digest, platter_error *error)
{
    platter_spans part = platter_spans_copy(PLATTER_ONE_SPAN(start, end));
    platter_spans_intersect(&part, &sums->written);
    const bool ok = platter_digest_disk(&part, disk, (written_stretch){0}, digest, error);
    platter_spans_free(&part);
    return ok;
}

/* Digests add up, so that of the earlier bytes is taken off. Had the disk lost those, the sum would
 * stay wrong. */
static bool take_off(platter_checksums *sums, platter_disk *disk, uint64_t start, uint64_t end,
                     platter_error *error)
{
    uint64_t digest;
    for (uint64_t at = start; at < end; at = stretch_end(at, end))
        if (platter_spans_touch(&sums->written, at, stretch_end(at, end)) &&
            !(digest_written(sums, disk, at, stretch_end(at, end), &digest, error) &&
              add_digest(sums, at, 0 - digest, error)))
            return false;
    return true;
}

static void cover(platter_spans *set, uint64_t start, uint64_t end)
{
    if (set->count == 0 || start >= set->items[set->count - 1].start)
        platter_spans_add(set, start, end);
    else
        platter_spans_join(set, PLATTER_ONE_SPAN(start, end));
}

bool platter_checksums_add(platter_checksums *sums, platter_disk *disk, uint64_t offset,
                           const uint8_t *bytes, uint64_t length, uint64_t *digest,
                           platter_error *error)
{
    const uint64_t end = offset + length;
    *digest = 0;
    if (!take_off(sums, disk, offset, end, error))
        return false;
    for (uint64_t at = offset; bytes != NULL && at < end; at = stretch_end(at, end)) {
        const uint64_t part =
            platter_digest_bytes(at, bytes + (at - offset), (size_t)(stretch_end(at, end) - at));
        *digest += part;
        if (!add_digest(sums, at, part, error))
            return false;
    }
    cover(&sums->written, offset, end);
    return !sums->written.incomplete || platter_fail_memory(error);
}

bool platter_checksums_drop(platter_checksums *sums, platter_disk *disk, uint64_t offset,
                            uint64_t length, platter_error *error)
{
    if (!take_off(sums, disk, offset, offset + length, error))
        return false;
    platter_spans_subtract(&sums->written, PLATTER_ONE_SPAN(offset, offset + length));
    return !sums->written.incomplete || platter_fail_memory(error);
}

bool platter_checksums_sample(platter_checksums *sums, platter_disk *disk, uint64_t offset,
                              uint8_t fill, uint64_t length, platter_error *error)
{
    uint8_t block[SAMPLE_BYTES];
    uint64_t digest;
    bool ok = platter_checksums_drop(sums, disk, offset, length, error);
    memset(block, fill, sizeof block);
    for (uint64_t at = offset; ok && at < offset + length; at += SAMPLE_STRIDE)
        ok = platter_checksums_add(sums, disk, at, block, MIN(sizeof block, offset + length - at),
                                   &digest, error);
    return ok;
}

static bool verify(const platter_checksums *sums, platter_disk *disk,
                   const platter_watcher *watcher, platter_error *error)
{
    const platter_spans *written = &sums->written;
    const uint64_t total = platter_spans_total(written);
    uint64_t done = 0, digest;
    platter_file_forget(disk);
    for (uint64_t at = 0, next; (next = platter_spans_seek(written, at)) < written->count;) {
        const uint64_t start = MAX(at, written->items[next].start), index = start / STRETCH_BYTES;
        uint64_t last = start;
        at = stretch_end(start, UINT64_MAX);
        if (!platter_watcher_tell(watcher, PLATTER_PHASE_VERIFYING, done, total, error))
            return false;
        if (!digest_written(sums, disk, start, at, &digest, error))
            return platter_fail_in(error, _("verification failed"));
        for (; next < written->count && written->items[next].start < at; next++) {
            last = MIN(at, written->items[next].end);
            done += last - MAX(start, written->items[next].start);
        }
        if (digest != (index < sums->digests.count ? sums->digests.items[index] : 0))
            return platter_fail(
                error,
                _("verification failed: the disk did not keep what was written from byte %ju to %ju, so it may be worn out or counterfeit"),
                start, last - 1);
    }
    return true;
}

bool platter_checksums_verify(const platter_checksums *sums, platter_disk *disk,
                              const platter_watcher *watcher, platter_error *error)
{
    const platter_tolerance before = platter_disk_tolerate(disk, PLATTER_BAD_FAILS);
    const bool ok = verify(sums, disk, watcher, error);
    platter_disk_tolerate(disk, before);
    return ok;
}

void platter_checksums_free(platter_checksums *sums)
{
    platter_spans_free(&sums->written);
    platter_paths_free(&sums->records);
    free(sums->digests.items);
    *sums = (platter_checksums){0};
}
