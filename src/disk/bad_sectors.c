/* The kernel's cache reads whole pages, and fails them for one bad sector, even to write beside it.
 * So what has failed is tried again past the cache. */
#include "disk/bad_sectors.h"

#include <fcntl.h>

#include "base/common.h"
#include "platter/base/io.h"

#define CHUNK_BYTES (64 * KIB)
/* A drive may take seconds over each bad sector. After so many in a row, a chunk whose last sector
 * is bad too counts as bad. */
#define PATIENCE_BYTES (32 * KIB)

platter_tolerance platter_disk_tolerate(platter_disk *disk, platter_tolerance tolerance)
{
    if (disk->bad_sectors == NULL)
        return tolerance;
    const platter_tolerance before = disk->bad_sectors->tolerance;
    disk->bad_sectors->tolerance = tolerance;
    return before;
}

const platter_spans *platter_disk_bad_sectors(const platter_disk *disk)
{
    static const platter_spans none;
    return disk->bad_sectors != NULL ? &disk->bad_sectors->now : &none;
}

bool platter_disk_check_readable(const platter_disk *disk, uint64_t start, uint64_t end,
                                 platter_error *error)
{
    const platter_spans *bad = platter_disk_bad_sectors(disk);
    return !platter_spans_touch(bad, start, end) ||
           platter_fail(
               error,
               _("sector %ju cannot be read, so the disk may be failing; 'platter save' copies the rest"),
               MAX(start, bad->items[platter_spans_seek(bad, start)].start) / disk->sector_bytes);
}

void platter_bad_sectors_warn(const platter_spans *set, uint32_t sector_bytes, const char *format,
                              platter_notes *notes)
{
    enum { MOST_STRETCHES = 20 };
    for (size_t i = 0; i < MIN(set->count, MOST_STRETCHES); i++)
        platter_notes_add(notes, PLATTER_NOTE_WARNING, format, set->items[i].start / sector_bytes,
                          (set->items[i].end - 1) / sector_bytes);
    if (set->count > MOST_STRETCHES)
        platter_notes_add(notes, PLATTER_NOTE_WARNING, _("there are %zu such stretches in all"),
                          set->count);
}

/* `buffer` is aligned for that. */
static bool transfer(const platter_disk *disk, bool writes, uint64_t offset, uint8_t *buffer,
                     uint64_t length)
{
    const int flags = fcntl(disk->fd, F_GETFL);
    if (disk->is_device && fcntl(disk->fd, F_SETFL, flags | O_DIRECT) != 0 && disk->online != NULL)
        return false;
    const bool ok =
        writes ? platter_io_write(disk->fd, offset, buffer, (size_t)length)
               : platter_io_read(disk->fd, offset, buffer, (size_t)length) == (ssize_t)length;
    const int cause = errno;
    (void)fcntl(disk->fd, F_SETFL, flags);
    errno = cause;
    return ok;
}

static void note_bad(platter_bad_sectors *bad, uint64_t start, uint64_t end)
{
    platter_spans_join(&bad->now, PLATTER_ONE_SPAN(start, end));
    platter_spans_join(&bad->ever, PLATTER_ONE_SPAN(start, end));
    bad->run_bytes += end - start;
}

static bool try_reading(platter_disk *disk, uint64_t start, uint64_t end, uint8_t *buffer)
{
    platter_bad_sectors *bad = disk->bad_sectors;
    if (bad->is_dead || platter_spans_touch(&bad->now, start, end) ||
        !transfer(disk, false, start, buffer, end - start))
        return false;
    bad->good_offset = start;
    bad->run_bytes = 0;
    return true;
}

/* Leaves zeros for what it cannot read, and stops at the first such sector if that is to fail. */
static void read_chunk(platter_disk *disk, uint64_t start, uint64_t end, uint8_t *buffer)
{
    platter_bad_sectors *bad = disk->bad_sectors;
    const uint64_t unit = disk->sector_bytes, last = round_down(end - 1, unit);
    if (try_reading(disk, start, end, buffer))
        return;
    if (bad->run_bytes >= PATIENCE_BYTES && !try_reading(disk, last, end, buffer)) {
        bad->is_dead =
            bad->is_dead || (!platter_spans_touch(&bad->now, bad->good_offset, bad->good_offset + 1)
                                 ? !transfer(disk, false, bad->good_offset, buffer, unit)
                                 : bad->run_bytes >= 16 * MIB);
        note_bad(bad, start, end);
        memset(buffer, 0, CHUNK_BYTES);
        return;
    }
    for (uint64_t at = start; at < end; at += unit) {
        if (try_reading(disk, at, MIN(end, at + unit), buffer + (at - start)))
            continue;
        memset(buffer + (at - start), 0, (size_t)unit);
        note_bad(bad, at, MIN(end, at + unit));
        if (bad->tolerance == PLATTER_BAD_FAILS)
            return;
    }
}

static bool check_tolerated(const platter_disk *disk, uint64_t start, uint64_t end,
                            platter_error *error)
{
    const platter_bad_sectors *bad = disk->bad_sectors;
    if (bad->now.incomplete || bad->ever.incomplete)
        return platter_fail_memory(error);
    if (bad->is_dead && bad->tolerance != PLATTER_ALL_BAD_IS_ZEROS)
        return platter_fail(
            error,
            _("the disk has stopped answering, so it may have been pulled out or be failing"));
    return bad->tolerance != PLATTER_BAD_FAILS ||
           platter_disk_check_readable(disk, start, end, error);
}

bool platter_bad_sectors_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                              platter_error *error)
{
    const uint64_t unit = disk->sector_bytes, end = offset + length;
    uint8_t *buffer = aligned_alloc(PLATTER_SECTOR_MAX, CHUNK_BYTES);
    bool ok = buffer != NULL || platter_fail_memory(error);
    for (uint64_t at = round_down(offset, unit); ok && at < end; at += CHUNK_BYTES) {
        const uint64_t first = MAX(at, offset), last = MIN(end, at + CHUNK_BYTES);
        read_chunk(disk, at, MIN(round_up(last, unit), disk->size_bytes), buffer);
        memcpy(bytes + (first - offset), buffer + (first - at), (size_t)(last - first));
        ok = check_tolerated(disk, first, last, error);
    }
    free(buffer);
    return ok;
}

bool platter_bad_sectors_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes,
                               size_t length)
{
    const uint64_t unit = disk->sector_bytes, start = round_down(offset, unit),
                   end = round_up(offset + length, unit);
    uint8_t *buffer =
        aligned_alloc(PLATTER_SECTOR_MAX, (size_t)round_up(end - start, PLATTER_SECTOR_MAX));
    platter_error ignored;
    bool ok = buffer != NULL &&
              (start == offset ||
               platter_bad_sectors_read(disk, start, buffer, (size_t)unit, &ignored)) &&
              (end == offset + length ||
               platter_bad_sectors_read(disk, end - unit, buffer + (end - unit - start),
                                        (size_t)unit, &ignored));
    errno = EIO;
    if (ok)
        memcpy(buffer + (offset - start), bytes, length);
    ok = ok && transfer(disk, true, start, buffer, end - start);
    free(buffer);
    return ok;
}

void platter_bad_sectors_heal(platter_disk *disk, uint64_t offset, uint64_t length)
{
    platter_spans *bad = &disk->bad_sectors->now;
    if (platter_spans_touch(bad, offset, offset + length))
        platter_spans_subtract(bad,
                               PLATTER_ONE_SPAN(round_down(offset, disk->sector_bytes),
                                                round_up(offset + length, disk->sector_bytes)));
}
