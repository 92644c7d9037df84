/* What a record holds so that undo can tell whether something else has written since. */
#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/render.h"
#include "disk/undo/record.h"

enum { SECTOR = PLATTER_SECTOR_MIN, MOST_WITNESSES = 16384, SAMPLES = 1024, SAMPLE_BYTES = 4096 };
#define MOST_PROBED_BYTES (64 * MIB)
/* Other writers fill a volume from its start, so a sample takes that much whole. */
#define HEAD_BYTES (4 * MIB)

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
                !add_witness(record, offset, old, error) ||
                !add_witness(record, offset, planned, error))
                return false;
            if (record->witnesses.count >= MOST_WITNESSES)
                limit = drop_upper_half(record);
        }
    }
    return true;
}

/* The old and the planned contents of the metadata sectors, but for those that bulk data covers
 * too. */
bool platter_witnesses_collect(const platter_plan *plan, undo_record *record, platter_error *error)
{
    platter_spans bulk = {0};
    for (size_t i = 0; i < plan->steps.count; i++) {
        const platter_step *step = &plan->steps.items[i];
        if (step->kind == PLATTER_STEP_COPY || step->kind == PLATTER_STEP_MOVE ||
            step->kind == PLATTER_STEP_SHIFT || step->kind == PLATTER_STEP_STREAM)
            platter_spans_add(&bulk, step->offset, step->offset + step->length);
    }
    platter_spans_normalise(&bulk);
    const bool ok = (!bulk.incomplete || platter_fail_memory(error)) &&
                    add_versions(plan, &bulk, record, error);
    platter_spans_free(&bulk);
    PLATTER_SORT(&record->witnesses, compare_first_fields);
    return ok;
}

bool platter_record_witness(undo_record *record, uint64_t offset, const uint8_t *sector,
                            platter_error *error)
{
    const record_witness witness = {offset, platter_checksum_hash(0, sector, SECTOR)};
    return platter_journal_add_numbers(record, FRAME_WITNESSES, &witness, 2, error) &&
           platter_journal_flush(record, error);
}

bool platter_witnesses_hear(const undo_record *record, platter_disk *disk, testimony *heard,
                            platter_error *error)
{
    *heard = WITNESSES_SEE_ZEROS;
    for (size_t i = 0; *heard != WITNESSES_DENY && i < record->witnesses.count;) {
        const uint64_t offset = record->witnesses.items[i].offset;
        uint8_t sector[SECTOR] = {0};
        if (offset < round_down(disk->size_bytes, sizeof sector) &&
            !platter_disk_read(disk, offset, sector, sizeof sector, error))
            return false;
        const uint64_t hash = platter_checksum_hash(0, sector, sizeof sector);
        bool known = false;
        for (; i < record->witnesses.count && record->witnesses.items[i].offset == offset; i++)
            known |= record->witnesses.items[i].hash == hash;
        if (!all_zero(sector, sizeof sector))
            *heard = known ? WITNESSES_AGREE : WITNESSES_DENY;
    }
    return true;
}

/* Leaves of the set its head, and sectors at even steps through the rest. */
static void thin_out(platter_spans *data)
{
    const uint64_t step = round_down((platter_spans_total(data) - HEAD_BYTES) / SAMPLES, SECTOR);
    platter_spans sample = {.incomplete = data->incomplete};
    uint64_t passed = 0, next = HEAD_BYTES + step - SAMPLE_BYTES;
    for (const platter_span *span = data->items; span < PLATTER_END(data); span++) {
        const uint64_t length = span->end - span->start;
        if (passed < HEAD_BYTES)
            platter_spans_add(&sample, span->start, span->start + MIN(length, HEAD_BYTES - passed));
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

/* No probe spans two files, so that one that fails blames only its own. */
static bool add_probes(undo_record *record, platter_disk *disk, const platter_spans *set,
                       const platter_study *study, const platter_apply_options *options,
                       platter_error *error)
{
    size_t cut = 0;
    for (const platter_span *span = set->items; span < PLATTER_END(set); span++) {
        for (uint64_t at = span->start, end, digest; at < span->end; at = end) {
            while (cut < study->cuts.count && study->cuts.items[cut] <= at)
                cut++;
            end = cut < study->cuts.count ? MIN(span->end, study->cuts.items[cut]) : span->end;
            /* What cannot be read now is no worse for the change. */
            if (!digest_of(disk, at, end - at, &digest, error))
                continue;
            record_probe *probe = PLATTER_APPEND(&record->probes);
            if (probe == NULL)
                return platter_fail_memory(error);
            *probe = (record_probe){at, end - at, digest};
            if (!platter_undo_poll(options, 0, error))
                return false;
        }
    }
    return !set->incomplete || platter_fail_memory(error);
}

bool platter_probes_take(undo_record *record, platter_disk *disk, platter_study *study,
                         const platter_apply_options *options, platter_error *error)
{
    platter_spans data = platter_spans_copy(&record->relied),
                  probed = platter_spans_copy(&record->relied);
    platter_disk_keep_data(disk, &data);
    /* Holes cost nothing to verify. Outside every volume they are nothing to rely on. */
    platter_spans_subtract(&probed, &data);
    platter_spans_intersect(&probed, &study->recognised);
    platter_spans_free(&record->relied);
    record->relied = platter_spans_copy(&data);
    platter_spans_join(&record->relied, &probed);
    if (platter_spans_total(&data) > MOST_PROBED_BYTES)
        thin_out(&data);
    platter_spans_join(&probed, &data);
    PLATTER_SORT(&study->cuts, compare_first_fields);
    const bool ok = add_probes(record, disk, &probed, study, options, error);
    platter_spans_free(&data);
    platter_spans_free(&probed);
    return ok;
}

bool platter_probes_repeat(const undo_record *record, platter_disk *disk,
                           const platter_apply_options *options, platter_spans *spoilt,
                           platter_error *error)
{
    for (size_t i = 0; i < record->probes.count; i++) {
        const record_probe *probe = &record->probes.items[i];
        uint64_t digest;
        if (!digest_of(disk, probe->offset, probe->length, &digest, error) ||
            digest != probe->digest)
            platter_spans_add(spoilt, probe->offset, probe->offset + probe->length);
        if (!platter_undo_poll(options, 0, error))
            return false;
    }
    platter_spans_normalise(spoilt);
    return !spoilt->incomplete || platter_fail_memory(error);
}
