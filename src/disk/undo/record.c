/* The record file, from and to bytes. */
#include "disk/undo/record.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/checksum.h"
#include "platter/base/io.h"

enum {
    IDENTITY_AT = 80,
    PATH_AT = 336,
    DESCRIPTION_AT = 1360,
    HASH_AT = 1616,
    STATE_AT = 2048,
    STATE_BYTES = 24,
    RANGE_BYTES = 24,
    WITNESS_BYTES = 16
};
#define CHUNK_BYTES (256 * KIB)

static const uint8_t magic[8] = {'P', 'L', 'T', 'R', 'U', 'N', 'D', 'O'};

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

bool platter_digest_disk(const undo_record *record, platter_disk *disk, written_stretch known,
                         uint64_t *digest, platter_error *error)
{
    uint8_t *chunk = malloc(CHUNK_BYTES);
    bool ok = chunk != NULL || platter_fail_memory(error);
    *digest = 0;
    for (size_t i = 0; ok && i < record->ranges.count; i++) {
        const record_range *range = &record->ranges.items[i];
        const uint64_t limit = MIN(range->offset + range->length, disk->size_bytes);
        uint64_t at = range->offset;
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

static bool write_at(const undo_record *record, uint64_t offset, const uint8_t *bytes,
                     size_t length, platter_error *error)
{
    return platter_io_write(record->fd, offset, bytes, length) ||
           platter_fail_errno(error, _("cannot write %s"), record->file);
}

bool platter_record_set_state(undo_record *record, record_state state, platter_error *error)
{
    uint8_t block[STATE_BYTES];
    put64(block, record->state = state);
    put64(block + 8, record->after_digest);
    put64(block + 16, platter_checksum_hash(0, block, 16));
    return write_at(record, STATE_AT, block, sizeof block, error);
}

bool platter_record_write(undo_record *record, platter_error *error)
{
    const size_t length =
        record->ranges.count * RANGE_BYTES + record->witnesses.count * WITNESS_BYTES;
    uint8_t *index = malloc(length + 1), *at = index, header[HASH_AT + 8] = {0};
    if (index == NULL)
        return platter_fail_memory(error);
    for (size_t i = 0; i < record->ranges.count; i++, at += RANGE_BYTES) {
        put64(at, record->ranges.items[i].offset);
        put64(at + 8, record->ranges.items[i].length);
        put64(at + 16, record->ranges.items[i].saved);
    }
    for (size_t i = 0; i < record->witnesses.count; i++, at += WITNESS_BYTES) {
        put64(at, record->witnesses.items[i].offset);
        put64(at + 8, record->witnesses.items[i].hash);
    }
    const uint64_t fields[] = {(uint64_t)record->time, record->old_size,
                               record->new_size,       record->index_offset,
                               record->ranges.count,   record->witnesses.count,
                               record->saved_digest,   platter_checksum_hash(0, index, length)};
    memcpy(header, magic, sizeof magic);
    put32(header + 8, RECORD_VERSION);
    put32(header + 12, record->has_unsaved);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        put64(header + 16 + 8 * i, fields[i]);
    memcpy(header + IDENTITY_AT, record->identity, sizeof record->identity);
    memcpy(header + PATH_AT, record->path, sizeof record->path);
    memcpy(header + DESCRIPTION_AT, record->description, sizeof record->description);
    put64(header + HASH_AT, platter_checksum_hash(0, header, HASH_AT));
    const bool ok = write_at(record, record->index_offset, index, length, error) &&
                    write_at(record, 0, header, sizeof header, error) &&
                    platter_record_set_state(record, RECORD_STARTED, error);
    free(index);
    return ok;
}

static bool damaged(const undo_record *record, platter_error *error)
{
    return platter_fail(
        error, _("the undo record %s is damaged and cannot be used; delete it to reach older ones"),
        record->file);
}

bool platter_record_open(const char *file, undo_record *record, platter_error *error)
{
    uint8_t header[STATE_AT + STATE_BYTES] = {0};
    *record = (undo_record){.fd = open(file, O_RDWR | O_CLOEXEC)};
    snprintf(record->file, sizeof record->file, "%s", file);
    if (record->fd < 0)
        record->fd = open(file, O_RDONLY | O_CLOEXEC);
    if (record->fd < 0 || platter_io_read(record->fd, 0, header, sizeof header) < 0)
        return platter_fail_errno(error, _("cannot read %s"), file);
    if (memcmp(header, magic, sizeof magic) == 0 && get32(header + 8) > RECORD_VERSION)
        return platter_fail(
            error, _("the undo record %s has format version %u, which needs a newer platter"), file,
            get32(header + 8));
    if (memcmp(header, magic, sizeof magic) != 0 ||
        get64(header + HASH_AT) != platter_checksum_hash(0, header, HASH_AT))
        return damaged(record, error);
    uint64_t *const fields[] = {&record->old_size,    &record->new_size,      &record->index_offset,
                                &record->range_count, &record->witness_count, &record->saved_digest,
                                &record->index_hash};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        *fields[i] = get64(header + 24 + 8 * i);
    record->has_unsaved = header[12] & 1;
    record->time = (int64_t)get64(header + 16);
    memcpy(record->identity, header + IDENTITY_AT, sizeof record->identity - 1);
    memcpy(record->path, header + PATH_AT, sizeof record->path - 1);
    memcpy(record->description, header + DESCRIPTION_AT, sizeof record->description - 1);
    /* A torn state block reads as the state that assumes the least. */
    const uint8_t *block = header + STATE_AT;
    if (get64(block + 16) == platter_checksum_hash(0, block, 16) &&
        get64(block) <= RECORD_DISTURBED) {
        record->state = (record_state)get64(block);
        record->after_digest = get64(block + 8);
    }
    return true;
}

static bool decode_index(undo_record *record, const uint8_t *at, platter_error *error)
{
    const uint64_t size = MAX(record->old_size, record->new_size);
    uint64_t end = 0;
    for (uint64_t i = 0; i < record->range_count; i++, at += RANGE_BYTES) {
        record_range *range = PLATTER_APPEND(&record->ranges);
        if (range == NULL)
            return platter_fail_memory(error);
        *range = (record_range){get64(at), get64(at + 8), get64(at + 16) != 0};
        if (size > INT64_MAX || range->offset < end || range->offset > size ||
            range->length > size - range->offset)
            return damaged(record, error);
        end = range->offset + range->length;
    }
    for (uint64_t i = 0; i < record->witness_count; i++, at += WITNESS_BYTES) {
        record_witness *witness = PLATTER_APPEND(&record->witnesses);
        if (witness == NULL)
            return platter_fail_memory(error);
        *witness = (record_witness){get64(at), get64(at + 8)};
    }
    return true;
}

static bool check_saved(const undo_record *record, uint8_t *chunk, platter_error *error)
{
    uint64_t at = RECORD_DATA_AT, digest = 0;
    for (size_t i = 0; i < record->ranges.count; i++) {
        const record_range *range = &record->ranges.items[i];
        for (uint64_t done = 0; range->saved && done < range->length; done += CHUNK_BYTES) {
            const size_t length = (size_t)MIN(CHUNK_BYTES, range->length - done);
            if (platter_io_read(record->fd, at, chunk, length) != (ssize_t)length)
                return damaged(record, error);
            digest += platter_digest_bytes(range->offset + done, chunk, length);
            at += length;
        }
    }
    return (digest == record->saved_digest && at == record->index_offset) || damaged(record, error);
}

bool platter_record_load(undo_record *record, platter_error *error)
{
    struct stat status;
    const uint64_t length =
        record->range_count * RANGE_BYTES + record->witness_count * WITNESS_BYTES;
    if (fstat(record->fd, &status) != 0 ||
        MAX(record->range_count, record->witness_count) > UINT32_MAX ||
        length > (uint64_t)status.st_size ||
        record->index_offset != (uint64_t)status.st_size - length)
        return damaged(record, error);
    uint8_t *buffer = malloc((size_t)MAX(length, CHUNK_BYTES));
    if (buffer == NULL)
        return platter_fail_memory(error);
    const bool whole = platter_io_read(record->fd, record->index_offset, buffer, (size_t)length) ==
                           (ssize_t)length &&
                       platter_checksum_hash(0, buffer, (size_t)length) == record->index_hash;
    const bool ok = whole
                        ? decode_index(record, buffer, error) && check_saved(record, buffer, error)
                        : damaged(record, error);
    free(buffer);
    return ok;
}

void platter_record_close(undo_record *record)
{
    /* All that had to last was flushed, and checked, when it was written. */
    if (record->fd >= 0)
        close(record->fd);
    free(record->ranges.items);
    free(record->witnesses.items);
    *record = (undo_record){.fd = -1};
}
