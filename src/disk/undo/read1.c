/* Reading a record of format 1. */
#include <sys/stat.h>

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/undo/record.h"
#include "platter/base/io.h"

enum { HASH_AT = 1616, DATA_AT = 4096, RANGE_BYTES = 24, SECTOR_HASH_BYTES = 16 };
#define CHUNK_BYTES (256 * KIB)

bool platter_record1_decode(const uint8_t *header, undo_record *record, platter_error *error)
{
    const uint8_t *block = header + RECORD_STATE_AT;
    if (get64(header + HASH_AT) != platter_checksum_hash(0, header, HASH_AT))
        return platter_record_fail_damaged(record, error);
    record->has_unsaved = header[12] & 1;
    if (get64(block + 16) == platter_checksum_hash(0, block, 16) &&
        get64(block) <= RECORD_DISTURBED) {
        record->state = (record_state)get64(block);
        record->after_digest = get64(block + 8);
    }
    return true;
}

static bool decode_index(undo_record *record, const uint8_t *header, const uint8_t *at,
                         platter_error *error)
{
    uint64_t place = DATA_AT;
    for (uint64_t i = 0; i < get64(header + 48); i++, at += RANGE_BYTES) {
        const record_range range = {get64(at), get64(at + 8), get64(at + 16) != 0 ? place : 0, 0};
        if (!platter_record_add_range(record, range, error))
            return false;
        platter_spans_add(&record->checked, range.offset, range.offset + range.length);
        place += range.place != 0 ? range.length : 0;
    }
    for (uint64_t i = 0; i < get64(header + 56); i++, at += SECTOR_HASH_BYTES) {
        record_sector_hash *sector_hash = PLATTER_APPEND(&record->sector_hashes);
        if (sector_hash == NULL)
            return platter_fail_memory(error);
        *sector_hash = (record_sector_hash){get64(at), get64(at + 8)};
    }
    return place == get64(header + 40) || platter_record_fail_damaged(record, error);
}

static bool check_saved(const undo_record *record, uint64_t expected, uint8_t *chunk,
                        platter_error *error)
{
    uint64_t digest = 0;
    for (size_t i = 0; i < record->ranges.count; i++) {
        const record_range *range = &record->ranges.items[i];
        for (uint64_t done = 0; range->place != 0 && done < range->length; done += CHUNK_BYTES) {
            const size_t length = (size_t)MIN(CHUNK_BYTES, range->length - done);
            if (platter_io_read(record->fd, range->place + done, chunk, length) != (ssize_t)length)
                return platter_record_fail_damaged(record, error);
            digest += platter_digest_bytes(range->offset + done, chunk, length);
        }
    }
    return digest == expected || platter_record_fail_damaged(record, error);
}

bool platter_record1_read(undo_record *record, bool whole, platter_error *error)
{
    struct stat status;
    uint8_t header[80];
    if (fstat(record->fd, &status) != 0 ||
        platter_io_read(record->fd, 0, header, sizeof header) != sizeof header)
        return platter_record_fail_damaged(record, error);
    const uint64_t index_at = get64(header + 40), ranges = get64(header + 48),
                   sector_hashes = get64(header + 56),
                   length = ranges * RANGE_BYTES + sector_hashes * SECTOR_HASH_BYTES;
    record->length = (uint64_t)status.st_size;
    if (MAX(ranges, sector_hashes) > UINT32_MAX || length > record->length ||
        index_at != record->length - length)
        return platter_record_fail_damaged(record, error);
    uint8_t *buffer = malloc((size_t)MAX(length, CHUNK_BYTES));
    if (buffer == NULL)
        return platter_fail_memory(error);
    const bool sound =
        platter_io_read(record->fd, index_at, buffer, (size_t)length) == (ssize_t)length &&
        platter_checksum_hash(0, buffer, (size_t)length) == get64(header + 72);
    const bool ok = sound ? decode_index(record, header, buffer, error) &&
                                (!whole || check_saved(record, get64(header + 64), buffer, error))
                          : platter_record_fail_damaged(record, error);
    free(buffer);
    return ok;
}
