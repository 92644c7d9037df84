/* Reading a record. Like a disk, it is not trusted. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/undo/layout.h"
#include "disk/undo/log.h"
#include "platter/base/io.h"

/* A history is skimmed before every change, and most records fit the window. */
enum { WINDOW_BYTES = 16384 };

typedef struct {
    undo_record *record;
    uint64_t file_bytes;
    uint8_t *window;
    size_t capacity;
    platter_span held; /* by the window */
    platter_span data; /* what is left of the last DATA frame */
} frame_reader;

bool platter_record_fail_damaged(const undo_record *record, platter_error *error)
{
    if (record->is_log)
        return platter_fail(
            error,
            _("the log that the move kept on the disk is damaged; run this where the move was made, which has its record, or give the volume up by deleting or formatting it"));
    return platter_fail(
        error, _("the undo record %s is damaged and cannot be used; delete it to reach older ones"),
        record->file);
}

bool platter_record_is_finished(const undo_record *record)
{
    return record->state == RECORD_FINISHED || record->state == RECORD_DISTURBED;
}

static void decode_marks(const uint8_t *at, platter_marks *marks)
{
    marks->count = (size_t)MIN(get64(at), PLATTER_MARKS_MAX);
    for (size_t i = 0; i < marks->count; i++)
        marks->items[i] = get64(at + 8 + 8 * i);
}

static bool decode_header(const uint8_t *header, undo_record *record, platter_error *error)
{
    const uint8_t *block = header + RECORD_STATE_AT;
    if (get64(header + HEADER_HASH_AT) != platter_checksum_hash(0, header, HEADER_HASH_AT))
        return platter_record_fail_damaged(record, error);
    record->flushed_length = get64(header + 40);
    record->takes_back = get64(header + 48);
    record->continues = get64(header + CONTINUES_AT);
    record->log_id = get64(header + LOG_ID_AT);
    record->start_bytes = get64(header + 56);
    record->parent_bytes = get64(header + 64);
    record->file_system = get64(header + 72);
    memcpy(record->handle, header + HANDLE_AT, sizeof record->handle);
    decode_marks(header + MARKS_AT, &record->marks_before);
    if (get64(block + STATE_HASH_AT) != platter_checksum_hash(0, block, STATE_HASH_AT) ||
        get64(block) > RECORD_UNDOING)
        return true;
    record->state = (record_state)get64(block);
    record->flushed_length = MAX(record->flushed_length, get64(block + 8));
    record->done_bytes = get64(block + 16);
    record->total_bytes = get64(block + 24);
    record->after_digest = get64(block + 32);
    record->quick_digest = get64(block + 40);
    record->census = get64(block + STATE_CENSUS_AT);
    record->volume_bytes = get64(block + STATE_CENSUS_AT + 8);
    decode_marks(block + STATE_MARKS_AT, &record->marks_after);
    return true;
}

bool platter_record_open(const char *file, undo_record *record, platter_error *error)
{
    *record = (undo_record){.fd = open(file, O_RDWR | O_CLOEXEC)};
    snprintf(record->file, sizeof record->file, "%s", file);
    if (record->fd < 0)
        record->fd = open(file, O_RDONLY | O_CLOEXEC);
    return record->fd >= 0 ? platter_record_read_header(record, error)
                           : platter_fail_errno(error, _("cannot read %s"), file);
}

bool platter_record_read_header(undo_record *record, platter_error *error)
{
    uint8_t header[RECORD_FRAMES_AT] = {0};
    const char *file = record->file;
    if (platter_io_read(record->fd, 0, header, sizeof header) < 0)
        return platter_fail_errno(error, _("cannot read %s"), file);
    if (memcmp(header, RECORD_MAGIC, 8) != 0)
        return platter_record_fail_damaged(record, error);
    record->version = get32(header + 8);
    if (record->version > RECORD_VERSION)
        return platter_fail(
            error, _("the undo record %s has format version %u, which needs a newer platter"), file,
            record->version);
    if (!(record->version == 1 ? platter_record1_decode(header, record, error)
                               : decode_header(header, record, error)))
        return false;
    record->time = (int64_t)get64(header + 16);
    record->old_size = get64(header + 24);
    record->new_size = get64(header + 32);
    memcpy(record->identity, header + IDENTITY_AT, sizeof record->identity - 1);
    memcpy(record->path, header + PATH_AT, sizeof record->path - 1);
    memcpy(record->description, header + DESCRIPTION_AT, sizeof record->description - 1);
    return (record->old_size | record->new_size | record->start_bytes) <= INT64_MAX ||
           platter_record_fail_damaged(record, error);
}

static bool is_on_disk(const undo_record *record, uint64_t offset, uint64_t length)
{
    const uint64_t size = MAX(record->old_size, record->new_size);
    return offset <= size && length <= size - offset;
}

bool platter_record_add_range(undo_record *record, record_range range, platter_error *error)
{
    if (!is_on_disk(record, range.offset, range.length))
        return platter_record_fail_damaged(record, error);
    record_range *added = PLATTER_APPEND(&record->ranges);
    if (added == NULL)
        return platter_fail_memory(error);
    *added = range;
    platter_spans_add(&record->saved, range.offset, range.offset + range.length);
    return true;
}

/* NULL if the file does not have these bytes, or they cannot be read. */
static const uint8_t *look_at(frame_reader *reader, uint64_t place, uint64_t length)
{
    if (place > reader->file_bytes || length > reader->file_bytes - place)
        return NULL;
    if (reader->window != NULL && place >= reader->held.start && place + length <= reader->held.end)
        return reader->window + (place - reader->held.start);
    const size_t wanted = (size_t)MIN(MAX(length, WINDOW_BYTES), reader->file_bytes - place);
    if (wanted >= reader->capacity) {
        free(reader->window);
        reader->window = malloc(reader->capacity = wanted + 1);
    }
    const bool ok =
        reader->window != NULL &&
        platter_io_read(reader->record->fd, place, reader->window, wanted) == (ssize_t)wanted;
    reader->held = (platter_span){place, ok ? place + wanted : place};
    return ok ? reader->window : NULL;
}

static bool decode_step(frame_reader *reader, const uint8_t *at, platter_error *error)
{
    undo_record *record = reader->record;
    record_step step = {get64(at), get64(at + 8), get64(at + 16), 0};
    const bool has_bytes = step.kind == ORDER_INTERIM || step.kind == ORDER_MARK;
    if (step.kind > ORDER_SHIFT || !is_on_disk(record, step.offset, step.length) ||
        (step.kind == ORDER_MARK && step.length != PLATTER_SECTOR_MIN) ||
        (has_bytes && step.length > reader->data.end - reader->data.start))
        return platter_record_fail_damaged(record, error);
    step.place = has_bytes ? reader->data.start : 0;
    reader->data.start += has_bytes ? step.length : 0;
    record_step *added = PLATTER_APPEND(&record->order);
    if (added != NULL)
        *added = step;
    return added != NULL || platter_fail_memory(error);
}

static bool decode_item(frame_reader *reader, uint64_t kind, const uint8_t *at,
                        platter_error *error)
{
    undo_record *record = reader->record;
    const uint64_t first = get64(at), second = get64(at + 8);
    if (kind == FRAME_ORDER)
        return decode_step(reader, at, error);
    if (kind == FRAME_RANGES) {
        const uint64_t what = get64(at + 16), place = what == RANGE_DATA ? reader->data.start : 0;
        if (what == RANGE_DATA ? place == 0 || second > reader->data.end - place
                               : what != RANGE_ZEROS && what - RANGE_FILL > UINT8_MAX)
            return platter_record_fail_damaged(record, error);
        reader->data.start += place != 0 ? second : 0;
        return platter_record_add_range(
            record, (record_range){first, second, place, place == 0 ? (uint8_t)what : 0}, error);
    }
    if (kind == FRAME_DISTANCE) {
        record->shift.distance = (int64_t)first;
        record->shift.room_bytes = second;
        return (first != 0 && is_on_disk(record, 0, MIN(first, 0 - first)) &&
                second <= MAX(platter_shift_room((int64_t)first), PLATTER_MARK_BYTES)) ||
               platter_record_fail_damaged(record, error);
    }
    if (kind == FRAME_SECTOR_HASHES) {
        record_sector_hash *sector_hash = PLATTER_APPEND(&record->sector_hashes);
        if (sector_hash != NULL)
            *sector_hash = (record_sector_hash){first, second};
        return sector_hash != NULL || platter_fail_memory(error);
    }
    if (!is_on_disk(record, first, kind == FRAME_RANGE_DIGESTS ? second : second - first))
        return platter_record_fail_damaged(record, error);
    if (kind == FRAME_HIDDEN) {
        platter_span *head = PLATTER_APPEND(&record->hidden);
        if (head != NULL)
            *head = (platter_span){first, second};
        return head != NULL ? second - first >= PLATTER_SECTOR_MIN ||
                                  platter_record_fail_damaged(record, error)
                            : platter_fail_memory(error);
    }
    if (kind == FRAME_RANGE_DIGESTS) {
        record_range_digest *range_digest = PLATTER_APPEND(&record->range_digests);
        if (range_digest != NULL)
            *range_digest = (record_range_digest){first, second, get64(at + 16)};
        return range_digest != NULL || platter_fail_memory(error);
    }
    platter_spans_add(kind == FRAME_CHECKED     ? &record->checked
                      : kind == FRAME_RELIED    ? &record->relied
                      : kind == FRAME_KEPT      ? &record->kept
                      : kind == FRAME_OVERHANGS ? &record->overhangs
                      : kind == FRAME_SHIFTED   ? &record->shift.home
                                                : &record->lost,
                      first, second);
    return true;
}

static bool decode_log(frame_reader *reader, const uint8_t *bytes, size_t length,
                       platter_error *error)
{
    undo_record *record = reader->record;
    const platter_move_log *log = &record->log;
    uint64_t fields[sizeof *log / 8] = {0};
    for (size_t i = 0; length == sizeof fields && i < COUNT_OF(fields); i++)
        fields[i] = get64(bytes + 8 * i);
    memcpy(&record->log, fields, sizeof fields);
    record->log_place = reader->data.start;
    return (platter_log_is_sound(log, record->old_size) &&
            log->to - log->from == (uint64_t)record->shift.distance &&
            (record->is_log || reader->data.end - reader->data.start == log->log_bytes)) ||
           platter_record_fail_damaged(record, error);
}

static bool decode_frame(frame_reader *reader, uint64_t kind, const uint8_t *bytes, size_t length,
                         platter_error *error)
{
    platter_manifest *manifest = &reader->record->manifest;
    const size_t item_bytes =
        kind == FRAME_RANGES || kind == FRAME_RANGE_DIGESTS || kind == FRAME_ORDER ? 24 : 16;
    if (kind == FRAME_LOG)
        return decode_log(reader, bytes, length, error);
    if (kind == FRAME_MANIFEST && manifest->bytes == NULL) {
        if ((manifest->bytes = malloc(length + 1)) == NULL)
            return platter_fail_memory(error);
        memcpy(manifest->bytes, bytes, manifest->length = length);
        return true;
    }
    if (kind < FRAME_RANGES || kind == FRAME_MANIFEST || kind > FRAME_OVERHANGS ||
        length % item_bytes != 0)
        return platter_record_fail_damaged(reader->record, error);
    for (size_t at = 0; at < length; at += item_bytes)
        if (!decode_item(reader, kind, bytes + at, error))
            return false;
    return true;
}

static bool read_frames(frame_reader *reader, bool whole, platter_error *error)
{
    undo_record *record = reader->record;
    record->length = RECORD_FRAMES_AT;
    for (const uint8_t *head;
         (head = look_at(reader, record->length, FRAME_HEADER_BYTES)) != NULL;) {
        const uint64_t kind = get64(head), length = get64(head + 8), hash = get64(head + 16),
                       place = record->length + FRAME_HEADER_BYTES;
        const bool wanted =
                       kind != FRAME_DATA && kind != FRAME_CHECKPOINTS &&
                       (whole || (kind == FRAME_DISTANCE && !platter_record_is_finished(record)) ||
                        kind <= (platter_record_is_finished(record) ? FRAME_LOST
                                                                    : FRAME_SECTOR_HASHES)),
                   to_check = kind != FRAME_CHECKPOINTS &&
                              (wanted || whole || record->length >= record->flushed_length);
        const uint8_t *bytes = to_check ? look_at(reader, place, length) : NULL;
        if (length > reader->file_bytes - place ||
            (to_check && (bytes == NULL || platter_checksum_hash(record->length + kind, bytes,
                                                                 (size_t)length) != hash)))
            break;
        if (kind == FRAME_DATA)
            reader->data = (platter_span){place, place + length};
        if (kind == FRAME_CHECKPOINTS)
            record->shift.place = place;
        if (wanted && !decode_frame(reader, kind, bytes, (size_t)length, error))
            return false;
        record->length = place + length;
    }
    return record->length >= record->flushed_length || platter_record_fail_damaged(record, error);
}

bool platter_record_read(undo_record *record, bool whole, platter_error *error)
{
    struct stat status;
    if (fstat(record->fd, &status) != 0)
        return platter_fail_errno(error, _("cannot read %s"), record->file);
    frame_reader reader = {.record = record, .file_bytes = (uint64_t)status.st_size};
    const bool ok = record->version == 1 ? platter_record1_read(record, whole, error)
                                         : read_frames(&reader, whole, error);
    free(reader.window);
    if (!ok || (whole && record->shift.place != 0 && !platter_checkpoint_read(record, error)))
        return false;
    platter_spans *const sets[] = {&record->saved,     &record->checked, &record->relied,
                                   &record->lost,      &record->kept,    &record->overhangs,
                                   &record->shift.home};
    for (size_t i = 0; i < COUNT_OF(sets); i++) {
        platter_spans_normalise(sets[i]);
        if (sets[i]->incomplete)
            return platter_fail_memory(error);
    }
    PLATTER_SORT(&record->ranges, compare_first_fields);
    PLATTER_SORT(&record->sector_hashes, compare_first_fields);
    const record_range *ranges = record->ranges.items;
    for (size_t i = 1; i < record->ranges.count; i++)
        if (ranges[i].offset < ranges[i - 1].offset + ranges[i - 1].length)
            return platter_record_fail_damaged(record, error);
    return true;
}

void platter_record_close(undo_record *record)
{
    /* close() is not checked, since every write that matters was flushed and checked already. */
    if (record->fd >= 0)
        close(record->fd);
    free(record->ranges.items);
    free(record->order.items);
    free(record->sector_hashes.items);
    free(record->range_digests.items);
    free(record->manifest.bytes);
    platter_spans_free(&record->saved);
    platter_spans_free(&record->checked);
    platter_spans_free(&record->relied);
    platter_spans_free(&record->lost);
    platter_spans_free(&record->kept);
    platter_spans_free(&record->overhangs);
    platter_spans_free(&record->hidden);
    platter_spans_free(&record->deferred);
    platter_spans_free(&record->shift.home);
    *record = (undo_record){.fd = -1};
}
