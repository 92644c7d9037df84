/* Telling before the first write whether the old bytes will fit in a record. Reading gigabytes from
 * a stick takes minutes, so a sample decides unless the result is close. */
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/checksum.h"
#include "base/common.h"
#include "disk/compare.h"
#include "disk/undo/store.h"

#define BLOCK_BYTES (4 * KIB)
#define LEAST_STRIDE (64 * KIB)
enum { MOST_SAMPLES = 4096 };

uint64_t platter_store_room(const platter_undo_store *store)
{
    struct statvfs status;
    if (statvfs(store->folder, &status) != 0 || status.f_blocks == 0)
        return UINT64_MAX;
    /* Not all of a record is old bytes. */
    const uint64_t free_bytes =
        (uint64_t)(geteuid() == 0 ? status.f_bfree : status.f_bavail) * status.f_frsize;
    return free_bytes - free_bytes / 16 - MIN(free_bytes / 4, MIB);
}

/* A block from each `stride` of the set, at an uneven place, since disks are full of even ones. */
static platter_spans take_sample(const platter_spans *set, uint64_t stride)
{
    platter_spans sample = {.incomplete = set->incomplete};
    uint64_t passed = 0, index = 0;
    for (const platter_span *span = set->items; span < PLATTER_END(set);
         passed += span->end - span->start, span++) {
        for (;; index++) {
            const uint64_t at =
                index * stride +
                round_down(platter_checksum_hash(index, "", 0) % stride, BLOCK_BYTES);
            if (at >= passed + span->end - span->start)
                break;
            platter_spans_add(&sample, span->start + (at - passed),
                              span->start + (at - passed) + BLOCK_BYTES);
        }
    }
    return sample;
}

/* The bytes that saving the set would take, up to a little over `most`. */
static bool count(const record_saver *saver, const platter_step *step, const platter_spans *set,
                  uint64_t most, uint64_t *bytes, platter_error *error)
{
    if (step != NULL && step->stream->rewind != NULL)
        return platter_stream_count(step, saver->disk, set, most, &saver->options->watcher, bytes,
                                    error);
    const platter_undo_store limits = {.record_limit_bytes = most, .total_limit_bytes = most};
    const platter_apply_options options = {.undo = &limits, .watcher = saver->options->watcher};
    undo_record trial = {.fd = -1, .old_size = saver->record->old_size};
    record_saver counter = {.record = &trial, .disk = saver->disk, .options = &options};
    const bool ok = platter_journal_save(&counter, set, error);
    *bytes = counter.is_full ? most + 1 : trial.saved_bytes;
    platter_record_close(&trial);
    return ok;
}

static uint64_t square_root(uint64_t number)
{
    uint64_t root = 0;
    while (root * root < number)
        root++;
    return root;
}

bool platter_record_estimate(const record_saver *saver, const platter_step *step,
                             const platter_spans *set, uint64_t room, platter_span *bounds,
                             platter_error *error)
{
    const uint64_t total = platter_spans_total(set),
                   stride = MAX(LEAST_STRIDE, round_up(total / MOST_SAMPLES, BLOCK_BYTES)),
                   blocks = divide_up(total, stride), fitting = MIN(room / stride, blocks);
    uint64_t bytes = 0;
    *bounds = (platter_span){0, total};
    if (total <= room)
        return true;
    if (saver->disk->is_device) {
        platter_spans sample = take_sample(set, stride);
        platter_spans_intersect(&sample, PLATTER_ONE_SPAN(0, saver->disk->size_bytes));
        const bool ok =
            count(saver, step, &sample, (fitting + 6 * square_root(fitting) + 64) * BLOCK_BYTES,
                  &bytes, error);
        platter_spans_free(&sample);
        /* Five standard deviations, and more for where hardly any are hit, or missed. */
        const uint64_t hits = MIN(bytes / BLOCK_BYTES, blocks),
                       doubt = 5 * square_root(hits * (blocks - hits) / MAX(blocks, 1)) + 16;
        *bounds =
            (platter_span){(hits - MIN(hits, doubt)) * stride, MIN(total, (hits + doubt) * stride)};
        if (!ok)
            return false;
    }
    if (step == NULL || bounds->start > room || bounds->end <= room)
        return true;
    const bool ok = count(saver, step, set, room, &bytes, error);
    *bounds = (platter_span){bytes, bytes};
    return ok;
}
