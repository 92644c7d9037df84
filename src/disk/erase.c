/* Erasing a long stretch for good. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/run.h"

#define STRETCH_BYTES (32 * MIB)

/* A device may read anything after a discard, the old bytes too. The kernel has dropped them from
 * its cache. */
static bool reads_zeros(execution *run, uint64_t offset, uint64_t length)
{
    platter_error ignored;
    for (uint64_t done = 0; done < length; done += BATCH_BYTES) {
        const size_t part = (size_t)MIN(BATCH_BYTES, length - done);
        if (!platter_disk_read(run->disk, offset + done, run->batch, part, &ignored) ||
            !all_zero(run->batch, part))
            return false;
    }
    return !platter_spans_touch(platter_disk_bad_sectors(run->disk), offset, offset + length);
}

bool platter_run_erase(execution *run, const platter_step *step, platter_error *error)
{
    const uint64_t end = step->offset + step->length;
    bool ok = platter_run_write_batch(run, error), discards = run->disk->is_device;
    run->total_bytes += step->length;
    for (uint64_t at = step->offset, length; ok && at < end; at += length) {
        length = run->disk->is_device ? MIN(end, round_up(at + 1, STRETCH_BYTES)) - at : end - at;
        run->changed = run->unflushed = true;
        /* What was written there before need no longer be found. */
        if (discards && run->sums != NULL &&
            !platter_checksums_drop(run->sums, run->disk, at, length, error))
            return false;
        discards =
            discards && platter_file_discard(run->disk, at, length) && reads_zeros(run, at, length);
        run->done_bytes += length;
        ok = (discards || platter_run_zero(run, at, length, true, error)) &&
             platter_run_report(run, error);
    }
    return ok;
}
