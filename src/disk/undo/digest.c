/* Digests of bytes on a disk. */
#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/undo/record.h"

#define CHUNK_BYTES (256 * KIB)
enum { QUICK_DIGEST_SPANS = 16, QUICK_DIGEST_BYTES = 65536 };

uint64_t platter_digest_bytes(uint64_t offset, const uint8_t *bytes, size_t length)
{
    uint64_t digest = 0;
    for (size_t at = 0; at < length; at += PLATTER_SECTOR_MIN) {
        const size_t part = MIN(PLATTER_SECTOR_MIN, length - at);
        if (!all_zero(bytes + at, part))
            digest += platter_checksum_hash(offset + at, bytes + at, part);
    }
    return digest;
}

void platter_digest_note(written_stretch *known, uint64_t offset, const uint8_t *bytes,
                         uint64_t length)
{
    const bool usable = bytes != NULL && (offset | length) % PLATTER_SECTOR_MIN == 0;
    if (offset < known->end && offset + length > known->start)
        *known = (written_stretch){0};
    if (usable && offset != known->end && length > known->end - known->start)
        *known = (written_stretch){.start = offset, .end = offset};
    if (usable && offset == known->end) {
        known->digest += platter_digest_bytes(offset, bytes, (size_t)length);
        known->end += length;
    }
}

static bool add_to_digest(platter_disk *disk, uint64_t at, uint64_t limit, uint8_t *chunk,
                          uint64_t *digest, platter_error *error)
{
    for (uint64_t end; platter_disk_find_data(disk, &at, limit, &end);) {
        for (size_t length; at < end; at += length) {
            length = (size_t)MIN(CHUNK_BYTES, end - at);
            if (!platter_disk_read(disk, at, chunk, length, error))
                return false;
            *digest += platter_digest_bytes(at, chunk, length);
        }
    }
    return true;
}

bool platter_digest_disk(const platter_spans *set, platter_disk *disk, written_stretch known,
                         uint64_t *digest, platter_error *error)
{
    uint8_t *chunk = malloc((size_t)MIN(CHUNK_BYTES, platter_spans_total(set) + 1));
    bool ok = (chunk != NULL && !set->incomplete) || platter_fail_memory(error);
    *digest = 0;
    for (size_t i = 0; ok && i < set->count; i++) {
        const uint64_t limit = MIN(set->items[i].end, disk->size_bytes);
        uint64_t at = set->items[i].start;
        if (at % PLATTER_SECTOR_MIN == 0 && at <= known.start && known.end <= limit) {
            ok = add_to_digest(disk, at, known.start, chunk, digest, error);
            *digest += known.digest;
            at = known.end;
        }
        ok = ok && add_to_digest(disk, at, limit, chunk, digest, error);
    }
    free(chunk);
    return ok;
}

bool platter_digest_quick(const platter_spans *checked, platter_disk *disk, uint64_t *digest,
                          platter_error *error)
{
    platter_span heads[QUICK_DIGEST_SPANS];
    const size_t count = MIN(checked->count, QUICK_DIGEST_SPANS);
    for (size_t i = 0; i < count; i++)
        heads[i] = (platter_span){
            checked->items[i].start,
            MIN(checked->items[i].end, checked->items[i].start + QUICK_DIGEST_BYTES)};
    return platter_digest_disk(&(platter_spans){.items = heads, .count = count}, disk,
                               (written_stretch){0}, digest, error);
}

bool platter_undo_poll(const platter_apply_options *options, uint64_t saved_bytes,
                       platter_error *error)
{
    return platter_watcher_tell(&options->watcher, PLATTER_PHASE_SAVING, saved_bytes, 0, error);
}
