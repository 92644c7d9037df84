/* Writing a record, which only grows. */
#include <unistd.h>

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/layout.h"
#include "platter/base/io.h"

#define CHUNK_BYTES MIB
enum { SECTOR = PLATTER_SECTOR_MIN };

/* Old bytes on their way into one DATA frame, and the ranges for the frame after it. */
typedef struct {
    record_saver *saver;
    uint8_t *bytes;
    size_t length;
    size_t first_range;
} batch;

static bool write_at(const undo_record *record, uint64_t offset, const void *bytes, size_t length,
                     platter_error *error)
{
    return record->fd < 0 || platter_io_write(record->fd, offset, bytes, length) ||
           platter_fail_errno(error, _("cannot write %s"), record->file);
}

bool platter_journal_add(undo_record *record, frame_kind kind, const void *bytes, size_t length,
                         platter_error *error)
{
    uint8_t head[FRAME_HEADER_BYTES];
    if (length == 0)
        return true;
    put64(head, kind);
    put64(head + 8, length);
    put64(head + 16, platter_checksum_hash(record->length + kind, bytes, length));
    if (!write_at(record, record->length, head, sizeof head, error) ||
        !write_at(record, record->length + sizeof head, bytes, length, error))
        return false;
    record->length += sizeof head + length;
    return true;
}

bool platter_journal_add_numbers(undo_record *record, frame_kind kind, const void *values,
                                 size_t count, platter_error *error)
{
    uint8_t *bytes = malloc(8 * count + 1);
    if (bytes == NULL)
        return platter_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        uint64_t value;
        memcpy(&value, (const uint8_t *)values + 8 * i, sizeof value);
        put64(bytes + 8 * i, value);
    }
    const bool ok = platter_journal_add(record, kind, bytes, 8 * count, error);
    free(bytes);
    return ok;
}

bool platter_journal_add_spans(undo_record *record, frame_kind kind, const platter_spans *set,
                               platter_error *error)
{
    return set->incomplete
               ? platter_fail_memory(error)
               : platter_journal_add_numbers(record, kind, set->items, 2 * set->count, error);
}

static bool write_batch(batch *pending, platter_error *error)
{
    undo_record *record = pending->saver->record;
    const size_t count = record->ranges.count - pending->first_range;
    uint64_t *listed = calloc(3 * count + 1, sizeof *listed);
    if (listed == NULL)
        return platter_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        const record_range *range = &record->ranges.items[pending->first_range + i];
        listed[3 * i] = range->offset;
        listed[3 * i + 1] = range->length;
        listed[3 * i + 2] = range->place != 0  ? RANGE_DATA
                            : range->fill != 0 ? (uint64_t)RANGE_FILL + range->fill
                                               : RANGE_ZEROS;
    }
    const bool ok =
        platter_journal_add(record, FRAME_DATA, pending->bytes, pending->length, error) &&
        platter_journal_add_numbers(record, FRAME_RANGES, listed, 3 * count, error);
    free(listed);
    pending->first_range += count;
    pending->length = 0;
    return ok;
}

/* `bytes` is NULL if they are all `fill`. */
static bool add_run(batch *pending, uint64_t offset, const uint8_t *bytes, uint8_t fill,
                    uint64_t length, platter_error *error)
{
    record_saver *saver = pending->saver;
    undo_record *record = saver->record;
    const platter_undo_store *store = saver->options->undo;
    const uint64_t limit = MIN(store->record_limit_bytes, store->total_limit_bytes);
    saver->is_full |=
        bytes != NULL ? record->saved_bytes + length > limit : fill != 0 && limit == 0;
    if (saver->is_full || length == 0)
        return true;
    const record_range range = {
        offset, length, bytes != NULL ? record->length + FRAME_HEADER_BYTES + pending->length : 0,
        fill};
    if (bytes != NULL) {
        memmove(pending->bytes + pending->length, bytes, (size_t)length);
        pending->length += (size_t)length;
        saver->record->saved_bytes += length;
    }
    record_range *last = record->ranges.count > pending->first_range
                             ? &record->ranges.items[record->ranges.count - 1]
                             : NULL;
    if (last == NULL || (last->place != 0) != (bytes != NULL) || last->fill != fill ||
        last->offset + last->length != offset)
        return platter_record_add_range(record, range, error);
    last->length += length;
    platter_spans_add(&record->saved, offset, offset + length);
    return true;
}

enum { MIXED = -1, SKIPPED = -2 };

/* The value of all of a sector's bytes, or one of those. */
static int fill_of(const record_saver *saver, uint64_t offset, const uint8_t *sector, size_t room)
{
    if (saver->skips_bad &&
        platter_spans_touch(platter_disk_bad_sectors(saver->disk), offset, offset + 1))
        return SKIPPED;
    return all_alike(sector, MIN(SECTOR, room)) ? *sector : MIXED;
}

/* It is read to the end of the batch, and there its sectors of one value are squeezed out. */
static bool save_chunk(batch *pending, uint64_t offset, size_t length, platter_error *error)
{
    if (pending->length + length > CHUNK_BYTES && !write_batch(pending, error))
        return false;
    uint8_t *chunk = pending->bytes + pending->length;
    if (!platter_undo_poll(pending->saver->options, pending->saver->record->saved_bytes, error) ||
        !platter_disk_read(pending->saver->disk, offset, chunk, length, error))
        return false;
    for (size_t at = 0, end = 0; at < length; at = end) {
        const int fill = fill_of(pending->saver, offset + at, chunk + at, length - at);
        while (end < length &&
               fill_of(pending->saver, offset + end, chunk + end, length - end) == fill)
            end = MIN(end + SECTOR, length);
        if (fill != SKIPPED && !add_run(pending, offset + at, fill >= 0 ? NULL : chunk + at,
                                        (uint8_t)MAX(fill, 0), end - at, error))
            return false;
    }
    return true;
}

static bool save_span(batch *pending, platter_span part, platter_error *error)
{
    record_saver *saver = pending->saver;
    uint64_t at = part.start;
    for (uint64_t data = at, end;
         !saver->is_full &&
         platter_disk_find_data(saver->disk, &data, MIN(part.end, saver->disk->size_bytes), &end);
         at = data = end) {
        if (!add_run(pending, at, NULL, 0, data - at, error))
            return false;
        for (; !saver->is_full && data < end; data += CHUNK_BYTES)
            if (!save_chunk(pending, data, (size_t)MIN(CHUNK_BYTES, end - data), error))
                return false;
    }
    return add_run(pending, at, NULL, 0, part.end - at, error);
}

bool platter_journal_save(record_saver *saver, const platter_spans *set, platter_error *error)
{
    undo_record *record = saver->record;
    platter_spans wanted = platter_spans_copy(set);
    platter_spans_subtract(&wanted, &record->saved);
    batch pending = {.saver = saver,
                     .bytes = malloc((size_t)MIN(CHUNK_BYTES, platter_spans_total(&wanted) + 1)),
                     .first_range = record->ranges.count};
    bool ok = (pending.bytes != NULL && !wanted.incomplete) || platter_fail_memory(error);
    saver->is_full = false;
    for (size_t i = 0; ok && i < wanted.count; i++)
        ok = save_span(&pending, wanted.items[i], error);
    ok = ok && write_batch(&pending, error) &&
         (!record->saved.incomplete || platter_fail_memory(error));
    platter_spans_normalise(&record->saved);
    platter_spans_free(&wanted);
    free(pending.bytes);
    return ok;
}

static void encode_marks(uint8_t *at, const platter_marks *marks)
{
    put64(at, marks->count);
    for (size_t i = 0; i < marks->count; i++)
        put64(at + 8 + 8 * i, marks->items[i]);
}

bool platter_journal_set_state(undo_record *record, record_state state, platter_error *error)
{
    uint8_t block[STATE_BYTES] = {0};
    put64(block, record->state = state);
    if (record->version == 1) {
        put64(block + 8, record->after_digest);
        put64(block + 16, platter_checksum_hash(0, block, 16));
        return write_at(record, RECORD_STATE_AT, block, sizeof block, error);
    }
    put64(block + 8, record->flushed_length);
    put64(block + 16, record->done_bytes);
    put64(block + 24, record->total_bytes);
    put64(block + 32, record->after_digest);
    put64(block + 40, record->quick_digest);
    encode_marks(block + STATE_MARKS_AT, &record->marks_after);
    put64(block + STATE_CENSUS_AT, record->census);
    put64(block + STATE_CENSUS_AT + 8, record->volume_bytes);
    put64(block + STATE_HASH_AT, platter_checksum_hash(0, block, STATE_HASH_AT));
    return write_at(record, RECORD_STATE_AT, block, sizeof block, error);
}

bool platter_journal_flush(undo_record *record, platter_error *error)
{
    if (fdatasync(record->fd) != 0)
        return platter_fail_errno(error, _("cannot write %s"), record->file);
    record->flushed_length = record->length;
    return platter_journal_set_state(record, record->state, error);
}

bool platter_journal_write_header(undo_record *record, platter_error *error)
{
    uint8_t header[RECORD_FRAMES_AT] = RECORD_MAGIC;
    const uint64_t fields[] = {(uint64_t)record->time, record->old_size,   record->new_size,
                               record->length,         record->takes_back, record->start_bytes,
                               record->parent_bytes,   record->file_system};
    put32(header + 8, RECORD_VERSION);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        put64(header + 16 + 8 * i, fields[i]);
    memcpy(header + IDENTITY_AT, record->identity, sizeof record->identity);
    memcpy(header + PATH_AT, record->path, sizeof record->path);
    memcpy(header + DESCRIPTION_AT, record->description, sizeof record->description);
    memcpy(header + HANDLE_AT, record->handle, sizeof record->handle);
    encode_marks(header + MARKS_AT, &record->marks_before);
    put64(header + CONTINUES_AT, record->continues);
    put64(header + LOG_ID_AT, record->log.id);
    put64(header + HEADER_HASH_AT, platter_checksum_hash(0, header, HEADER_HASH_AT));
    return write_at(record, 0, header, sizeof header, error);
}

bool platter_journal_publish(undo_record *record, platter_error *error)
{
    char name[RECORD_PATH_BYTES];
    snprintf(name, sizeof name, "%.*s", (int)(strlen(record->file) - strlen(".part")),
             record->file);
    if (!platter_journal_write_header(record, error) || !platter_journal_flush(record, error))
        return false;
    if (rename(record->file, name) != 0)
        return platter_fail_errno(error, _("cannot write %s"), record->file);
    memcpy(record->file, name, sizeof name);
    return platter_file_sync_parent(name, error);
}
