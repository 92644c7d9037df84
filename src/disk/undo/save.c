/* Making the record of what a plan is about to overwrite. */
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/render.h"
#include "disk/undo/record.h"
#include "platter/base/checksum.h"
#include "platter/base/io.h"
#include "platter/base/size.h"

#define CHUNK_BYTES MIB
enum { SECTOR = PLATTER_SECTOR_MIN, MOST_WITNESSES = 16384 };

typedef struct {
    uint64_t start, end;
} span;

typedef PLATTER_LIST(span) spans;

typedef struct {
    const platter_plan *plan;
    const platter_apply_options *options;
    undo_record *record;
    uint8_t *chunk;

    bool holds_data;       /* some old byte is not zero */
    platter_error trouble; /* why there is no file, while `record->fd` is -1 */
} saving;

static bool add_span(spans *list, uint64_t start, uint64_t end, platter_error *error)
{
    span *last = list->count > 0 ? &list->items[list->count - 1] : NULL;
    if (start >= end)
        return true;
    if (last == NULL || start < last->start || start > last->end) {
        if ((last = PLATTER_APPEND(list)) == NULL)
            return platter_fail_memory(error);
        last->start = start;
    }
    last->end = MAX(last->end, end);
    return true;
}

/* Free space needs no saving. Its holes and its small stretches are taken all the same, since
 * that costs little and lets undo leave most disks exactly as they were. */
static bool add_cheap_parts(const saving *state, span free_space, uint64_t *budget, spans *touched,
                            platter_error *error)
{
    for (uint64_t at = free_space.start, data = at, end; at < free_space.end; at = data = end) {
        if (!platter_disk_find_data(state->plan->disk, &data, free_space.end, &end))
            data = end = free_space.end;
        const bool cheap = end - data <= *budget;
        if (cheap)
            *budget -= end - data;
        else
            state->record->has_unsaved = true;
        if (!add_span(touched, at, cheap ? end : data, error))
            return false;
    }
    return true;
}

static bool collect_spans(const saving *state, spans *merged, platter_error *error)
{
    const platter_plan *plan = state->plan;
    spans touched = {0}, free_space = {0};
    bool ok = add_span(&touched, plan->size_bytes, plan->disk->size_bytes, error);
    for (size_t i = 0; ok && i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        ok = add_span(step->into_free_space ? &free_space : &touched, step->offset,
                      step->offset + step->length, error);
    }
    uint64_t budget = MIN(128 * KIB, state->options->undo->record_limit_bytes / 8);
    for (size_t i = 0; ok && i < free_space.count; i++)
        ok = add_cheap_parts(state, free_space.items[i], &budget, &touched, error);
    PLATTER_SORT(&touched, compare_first_fields);
    for (size_t i = 0; ok && i < touched.count; i++)
        ok = add_span(merged, touched.items[i].start, touched.items[i].end, error);
    free(touched.items);
    free(free_space.items);
    return ok;
}

static bool add_range(undo_record *record, uint64_t offset, uint64_t length, bool saved,
                      platter_error *error)
{
    record_range *last =
        record->ranges.count > 0 ? &record->ranges.items[record->ranges.count - 1] : NULL;
    if (length == 0)
        return true;
    if (last == NULL || last->saved != saved || last->offset + last->length != offset) {
        if ((last = PLATTER_APPEND(&record->ranges)) == NULL)
            return platter_fail_memory(error);
        *last = (record_range){offset, 0, saved};
    }
    last->length += length;
    return true;
}

static bool save_bytes(saving *state, uint64_t offset, const uint8_t *bytes, size_t length,
                       platter_error *error)
{
    undo_record *record = state->record;
    const uint64_t limit =
        MIN(state->options->undo->record_limit_bytes, state->options->undo->total_limit_bytes);
    state->holds_data = true;
    if (record->fd < 0)
        return platter_fail(error, "%s", state->trouble.message);
    if (record->index_offset - RECORD_DATA_AT + length > limit)
        return platter_fail(
            error, _("the old data is more than the limit of %s (PLATTER_UNDO_LIMIT sets it)"),
            platter_size_format(limit).text);
    if (!platter_io_write(record->fd, record->index_offset, bytes, length))
        return platter_fail_errno(error, _("cannot write %s"), record->file);
    record->index_offset += length;
    record->saved_digest += platter_digest_bytes(offset, bytes, length);
    return true;
}

static bool save_chunk(saving *state, uint64_t offset, size_t length, platter_error *error)
{
    const platter_apply_options *options = state->options;
    if (options->progress != NULL && !options->progress(options->context, 0, 0)) {
        platter_error_set(error, _("interrupted"));
        error->kind = PLATTER_ERROR_CANCELLED;
        return false;
    }
    if (!platter_disk_read(state->plan->disk, offset, state->chunk, length, error))
        return false;
    for (size_t at = 0, end = 0; at < length; at = end) {
        const bool zero = all_zero(state->chunk + at, MIN(SECTOR, length - at));
        while (end < length && all_zero(state->chunk + end, MIN(SECTOR, length - end)) == zero)
            end = MIN(end + SECTOR, length);
        if (!add_range(state->record, offset + at, end - at, !zero, error) ||
            (!zero && !save_bytes(state, offset + at, state->chunk + at, end - at, error)))
            return false;
    }
    return true;
}

static bool save_span(saving *state, span part, platter_error *error)
{
    platter_disk *disk = state->plan->disk;
    uint64_t at = part.start;
    for (uint64_t data = at, end;
         platter_disk_find_data(disk, &data, MIN(part.end, disk->size_bytes), &end);
         at = data = end) {
        if (!add_range(state->record, at, data - at, false, error))
            return false;
        for (; data < end; data += CHUNK_BYTES)
            if (!save_chunk(state, data, (size_t)MIN(CHUNK_BYTES, end - data), error))
                return false;
    }
    return add_range(state->record, at, part.end - at, false, error);
}

static bool add_witness(undo_record *record, uint64_t offset, const uint8_t *sector,
                        platter_error *error)
{
    record_witness *witness = PLATTER_APPEND(&record->witnesses);
    if (witness != NULL)
        *witness = (record_witness){offset, platter_checksum_hash(0, sector, SECTOR)};
    return witness != NULL || platter_fail_memory(error);
}

/* A sector needs all of its versions or none, so a plan with too many leaves out the sectors
 * beyond some offset, which this returns. */
static uint64_t drop_upper_half(undo_record *record)
{
    PLATTER_SORT(&record->witnesses, compare_first_fields);
    const uint64_t limit = record->witnesses.items[record->witnesses.count / 2].offset;
    while (record->witnesses.count > 0 &&
           record->witnesses.items[record->witnesses.count - 1].offset >= limit)
        record->witnesses.count--;
    return limit;
}

/* The old and the planned contents of the metadata sectors. */
static bool collect_witnesses(const saving *state, platter_error *error)
{
    const platter_plan *plan = state->plan;
    step_reader reader = STEP_READER_INIT;
    uint64_t limit = plan->disk->size_bytes;
    for (size_t i = 0; i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        if (step->into_free_space ||
            (step->kind != PLATTER_STEP_WRITE && step->kind != PLATTER_STEP_GENERATE))
            continue;
        for (uint64_t done = 0;
             done + SECTOR <= step->length && step->offset + done + SECTOR <= limit;
             done += SECTOR) {
            uint8_t old[SECTOR], planned[SECTOR];
            const uint64_t offset = step->offset + done;

            if (!platter_disk_read(plan->disk, offset, old, SECTOR, error) ||
                !platter_step_render(&reader, step, done, planned, SECTOR, error) ||
                !add_witness(state->record, offset, old, error) ||
                !add_witness(state->record, offset, planned, error))
                return false;
            if (state->record->witnesses.count >= MOST_WITNESSES)
                limit = drop_upper_half(state->record);
        }
    }
    PLATTER_SORT(&state->record->witnesses, compare_first_fields);
    return true;
}

static bool create_file(const platter_undo_store *store, const platter_disk *disk,
                        store_items *items, undo_record *record, platter_error *error)
{
    struct stat folder, target;
    if (!platter_store_make_folder(store, error) || !platter_store_list(store, items, error))
        return false;
    if (disk->is_device && stat(store->folder, &folder) == 0 && fstat(disk->fd, &target) == 0 &&
        folder.st_dev == target.st_rdev)
        return platter_fail(error, _("%s lies on this very disk"), store->folder);
    const store_item item = {.sequence = items->count > 0 ? items->items[0].sequence + 1 : 1,
                             .disk_key = platter_store_key(disk)};
    platter_store_path(store, &item, record->file);
    memcpy(record->file + strlen(record->file), ".part", sizeof ".part");
    record->fd = open(record->file, O_CREAT | O_TRUNC | O_RDWR | O_CLOEXEC | O_NOFOLLOW, 0600);
    return record->fd >= 0 || platter_fail_errno(error, _("cannot write %s"), record->file);
}

/* The record gets its real name only when it is whole. */
static bool publish(const platter_undo_store *store, undo_record *record, platter_error *error)
{
    char name[RECORD_PATH_BYTES];
    snprintf(name, sizeof name, "%.*s", (int)(strlen(record->file) - strlen(".part")),
             record->file);
    if (!platter_record_write(record, error))
        return false;
    if (fdatasync(record->fd) != 0 || rename(record->file, name) != 0)
        return platter_fail_errno(error, _("cannot write %s"), record->file);
    memcpy(record->file, name, sizeof name);
    return platter_file_sync_folder(store->folder, error);
}

bool platter_record_save(const platter_plan *plan, const platter_apply_options *options,
                         undo_record *record, platter_error *error)
{
    const platter_disk *disk = plan->disk;
    *record = (undo_record){.fd = -1,
                            .time = time(NULL),
                            .old_size = disk->size_bytes + disk->footer_bytes,
                            .new_size = plan->size_bytes + disk->footer_bytes,
                            .index_offset = RECORD_DATA_AT};
    snprintf(record->identity, sizeof record->identity, "%s", disk->identity);
    snprintf(record->description, sizeof record->description, "%s",
             options->description != NULL ? options->description : "");
    platter_store_disk_path(disk, record->path, sizeof record->path);
    saving state = {
        .plan = plan, .options = options, .record = record, .chunk = malloc(CHUNK_BYTES)};
    store_items items = {0};
    spans touched = {0};
    const bool has_file = create_file(options->undo, disk, &items, record, &state.trouble);
    bool ok = (state.chunk != NULL || platter_fail_memory(error)) &&
              collect_spans(&state, &touched, error);
    for (size_t i = 0; ok && i < touched.count; i++)
        ok = save_span(&state, touched.items[i], error);
    const bool only_zeros = ok && !state.holds_data;
    ok =
        ok && has_file && collect_witnesses(&state, error) && publish(options->undo, record, error);
    if (ok)
        platter_store_prune(options->undo, &items, (uint64_t)lseek(record->fd, 0, SEEK_END));
    else if (has_file)
        unlink(record->file);
    if (!ok)
        platter_record_close(record);
    free(items.items);
    free(touched.items);
    free(state.chunk);
    return ok || only_zeros;
}
