/* What a record holds so that undo can tell whether something else has written since. */
#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "disk/render.h"
#include "disk/undo/record.h"
#include "platter/base/io.h"

enum {
    SECTOR = PLATTER_SECTOR_MIN,
    MOST_SECTOR_HASHES = 16384,
    SAMPLES = 1024,
    SHIFT_SAMPLES = 128,
    SAMPLE_BYTES = 4096
};
#define MOST_DIGESTED_BYTES (64 * MIB)
/* Other writers fill a volume from its start, so a sample takes that much whole. */
#define WHOLE_PREFIX_BYTES (4 * MIB)

static bool add_sector_hash(undo_record *record, uint64_t offset, const uint8_t *sector,
                            platter_error *error)
{
    record_sector_hash *sector_hash = PLATTER_APPEND(&record->sector_hashes);
    if (sector_hash != NULL)
        *sector_hash = (record_sector_hash){offset, platter_checksum_hash(0, sector, SECTOR)};
    return sector_hash != NULL || platter_fail_memory(error);
}

/* A sector needs all of its versions or none, so a plan with too many leaves out the sectors
 * beyond some offset, which this returns. */
static uint64_t drop_upper_half(undo_record *record)
{
    PLATTER_SORT(&record->sector_hashes, compare_first_fields);
    const uint64_t limit = record->sector_hashes.items[record->sector_hashes.count / 2].offset;
    while (record->sector_hashes.count > 0 &&
           record->sector_hashes.items[record->sector_hashes.count - 1].offset >= limit)
        record->sector_hashes.count--;
    return limit;
}

static bool add_versions(const platter_plan *plan, const platter_spans *bulk, undo_record *record,
                         platter_error *error)
{
    step_reader reader = STEP_READER_OF(plan->disk);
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
            if (platter_spans_touch(bulk, offset, offset + SECTOR))
                continue;
            if (!platter_disk_read(plan->disk, offset, old, SECTOR, error) ||
                !platter_step_render(&reader, step, done, planned, SECTOR, error) ||
                !add_sector_hash(record, offset, old, error) ||
                !add_sector_hash(record, offset, planned, error))
                return false;
            if (record->sector_hashes.count >= MOST_SECTOR_HASHES)
                limit = drop_upper_half(record);
        }
    }
    return true;
}

/* The old and the planned contents of the metadata sectors, but for those that bulk data covers
 * too. */
bool platter_sector_hashes_collect(const platter_plan *plan, undo_record *record,
                                   platter_error *error)
{
    platter_spans bulk = {0};
    for (size_t i = 0; i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        if (step->kind == PLATTER_STEP_COPY || step->kind == PLATTER_STEP_MOVE ||
            step->kind == PLATTER_STEP_SHIFT || step->kind == PLATTER_STEP_STREAM ||
            step->kind == PLATTER_STEP_FILL)
            platter_spans_add(&bulk, step->offset, step->offset + step->length);
    }
    platter_spans_normalise(&bulk);
    const bool ok = (!bulk.incomplete || platter_fail_memory(error)) &&
                    add_versions(plan, &bulk, record, error);
    platter_spans_free(&bulk);
    PLATTER_SORT(&record->sector_hashes, compare_first_fields);
    return ok;
}

bool platter_record_add_sector_hash(undo_record *record, uint64_t offset, const uint8_t *sector,
                                    platter_error *error)
{
    const record_sector_hash sector_hash = {offset, platter_checksum_hash(0, sector, SECTOR)};
    return platter_journal_add_numbers(record, FRAME_SECTOR_HASHES, &sector_hash, 2, error) &&
           platter_journal_flush(record, error);
}

bool platter_sector_hashes_compare(const undo_record *record, platter_disk *disk,
                                   hash_verdict *verdict, platter_error *error)
{
    *verdict = HASHES_MATCH_ONLY_ZEROS;
    for (size_t i = 0; *verdict != HASHES_DIFFER && i < record->sector_hashes.count;) {
        const uint64_t offset = record->sector_hashes.items[i].offset;
        uint8_t sector[SECTOR] = {0};
        if (offset < round_down(disk->size_bytes, sizeof sector) &&
            !platter_disk_read(disk, offset, sector, sizeof sector, error))
            return false;
        const uint64_t hash = platter_checksum_hash(0, sector, sizeof sector);
        bool known = false;
        for (; i < record->sector_hashes.count && record->sector_hashes.items[i].offset == offset;
             i++)
            known |= record->sector_hashes.items[i].hash == hash;
        /* Undo marks a head too, also one that the change had not reached. */
        if (!all_zero(sector, sizeof sector) && (known || !platter_is_under_way(sector)))
            *verdict = known ? HASHES_MATCH : HASHES_DIFFER;
    }
    return true;
}

/* Reduces the set to a sample: its first bytes, and evenly spaced sectors of the rest. */
static void thin_out(platter_spans *data)
{
    const uint64_t step =
        round_down((platter_spans_total(data) - WHOLE_PREFIX_BYTES) / SAMPLES, SECTOR);
    platter_spans sample = {.incomplete = data->incomplete};
    uint64_t passed = 0, next = WHOLE_PREFIX_BYTES + step - SAMPLE_BYTES;
    for (const platter_span *span = data->items; span < PLATTER_END(data); span++) {
        const uint64_t length = span->end - span->start;
        if (passed < WHOLE_PREFIX_BYTES)
            platter_spans_add(&sample, span->start,
                              span->start + MIN(length, WHOLE_PREFIX_BYTES - passed));
        for (; next < passed + length; next += step)
            platter_spans_add(&sample, span->start + next - passed,
                              span->start + MIN(length, next - passed + SAMPLE_BYTES));
        passed += length;
    }
    platter_spans_free(data);
    *data = sample;
}

static bool digest_of(platter_disk *disk, uint64_t offset, uint64_t length, uint64_t *digest,
                      platter_error *error)
{
    return platter_digest_disk(PLATTER_ONE_SPAN(offset, offset + length), disk,
                               (written_stretch){0}, digest, error);
}

/* No digest spans two files, so a mismatch names only the file that changed. */
static bool add_range_digests(undo_record *record, platter_disk *disk, const platter_spans *set,
                              const platter_study *study, const platter_apply_options *options,
                              platter_error *error)
{
    size_t cut = 0;
    for (const platter_span *span = set->items; span < PLATTER_END(set); span++) {
        for (uint64_t at = span->start, end, digest; at < span->end; at = end) {
            while (cut < study->cuts.count && study->cuts.items[cut] <= at)
                cut++;
            end = cut < study->cuts.count ? MIN(span->end, study->cuts.items[cut]) : span->end;
            /* A range that is unreadable already gets no digest, and does not stop the change. */
            if (!digest_of(disk, at, end - at, &digest, error))
                continue;
            record_range_digest *range_digest = PLATTER_APPEND(&record->range_digests);
            if (range_digest == NULL)
                return platter_fail_memory(error);
            *range_digest = (record_range_digest){at, end - at, digest};
            if (!platter_undo_poll(options, 0, error))
                return false;
        }
    }
    return !set->incomplete || platter_fail_memory(error);
}

/* A sector that could not be read may be readable later. */
static void drop_unreadable(undo_record *record, const platter_disk *disk)
{
    size_t count = 0;
    for (const record_range_digest *each = record->range_digests.items;
         each < PLATTER_END(&record->range_digests); each++)
        if (!platter_spans_touch(platter_disk_bad_sectors(disk), each->offset,
                                 each->offset + each->length))
            record->range_digests.items[count++] = *each;
    record->range_digests.count = count;
}

bool platter_range_digests_take(undo_record *record, platter_disk *disk, platter_study *study,
                                const platter_apply_options *options, platter_error *error)
{
    platter_spans data = platter_spans_copy(&record->relied),
                  digested = platter_spans_copy(&record->relied);
    platter_disk_keep_data(disk, &data);
    /* Holes inside a volume are cheap to verify and are kept; those outside hold no data. */
    platter_spans_subtract(&digested, &data);
    platter_spans_intersect(&digested, &study->recognised);
    platter_spans_free(&record->relied);
    record->relied = platter_spans_copy(&data);
    platter_spans_join(&record->relied, &digested);
    platter_spans_subtract(&data, &record->kept);
    platter_spans_subtract(&digested, &record->kept);
    if (platter_spans_total(&data) > MOST_DIGESTED_BYTES)
        thin_out(&data);
    platter_spans_join(&digested, &data);
    PLATTER_SORT(&study->cuts, compare_first_fields);
    const bool ok = add_range_digests(record, disk, &digested, study, options, error);
    drop_unreadable(record, disk);
    platter_spans_free(&data);
    platter_spans_free(&digested);
    return ok;
}

bool platter_range_digests_sample_shift(undo_record *record, platter_disk *disk,
                                        platter_error *error)
{
    const platter_spans *home = &record->shift.home;
    const uint64_t step =
        round_up(MAX(platter_spans_total(home) / SHIFT_SAMPLES, 32 * KIB), SECTOR);
    platter_spans sample = {0};
    uint64_t passed = 0, next = 0;
    for (const platter_span *span = home->items; span < PLATTER_END(home); span++) {
        for (; next < passed + span->end - span->start; next += step)
            platter_spans_add(&sample, span->start + next - passed,
                              span->start + next - passed + SECTOR);
        passed += span->end - span->start;
    }
    const bool ok = add_range_digests(record, disk, &sample, &(platter_study){0},
                                      &(platter_apply_options){0}, error);
    platter_spans_free(&sample);
    return ok;
}

bool platter_range_digests_compare(const undo_record *record, platter_disk *disk,
                                   const platter_apply_options *options, platter_spans *spoilt,
                                   platter_error *error)
{
    for (size_t i = 0; i < record->range_digests.count; i++) {
        const record_range_digest *range_digest = &record->range_digests.items[i];
        uint64_t digest;
        if (!digest_of(disk, range_digest->offset, range_digest->length, &digest, error) ||
            digest != range_digest->digest)
            platter_spans_add(spoilt, range_digest->offset,
                              range_digest->offset + range_digest->length);
        if (!platter_undo_poll(options, 0, error))
            return false;
    }
    platter_spans_normalise(spoilt);
    return !spoilt->incomplete || platter_fail_memory(error);
}

static bool compare_range(const undo_record *record, platter_disk *disk, record_range range,
                          platter_spans *changed, platter_error *error)
{
    enum { BLOCK_BYTES = 128 * SECTOR };
    uint8_t old[BLOCK_BYTES], now[BLOCK_BYTES];
    memset(old, range.fill, sizeof old);
    for (uint64_t done = 0; done < range.length; done += BLOCK_BYTES) {
        const uint64_t offset = range.offset + done;
        const size_t length = (size_t)MIN(BLOCK_BYTES, range.length - done);
        if (range.place != 0 &&
            platter_io_read(record->fd, range.place + done, old, length) != (ssize_t)length)
            return platter_record_fail_damaged(record, error);
        if (!platter_disk_read(disk, offset, now, length, error))
            return false;
        for (size_t at = 0; at < length; at += SECTOR)
            if (memcmp(old + at, now + at, MIN(SECTOR, length - at)) != 0)
                platter_spans_add(changed, offset + at, offset + MIN(at + SECTOR, length));
    }
    return true;
}

bool platter_kept_compare(const undo_record *record, platter_disk *disk, platter_spans *changed,
                          platter_error *error)
{
    const platter_spans *kept = &record->kept;
    for (const record_range *range = record->ranges.items; range < PLATTER_END(&record->ranges);
         range++) {
        for (size_t i = platter_spans_seek(kept, range->offset);
             i < kept->count && kept->items[i].start < range->offset + range->length; i++) {
            const uint64_t start = MAX(range->offset, kept->items[i].start),
                           end = MIN(range->offset + range->length, kept->items[i].end);
            if (!compare_range(
                    record, disk,
                    (record_range){start, end - start,
                                   range->place != 0 ? range->place + (start - range->offset) : 0,
                                   range->fill},
                    changed, error))
                return false;
        }
    }
    return !changed->incomplete || platter_fail_memory(error);
}
