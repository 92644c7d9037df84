/* Resizing through ntfsresize, which takes no offset, on a replica. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/ntfs/mft.h"
#include "fs/replica.h"
#include "platter/base/io.h"

static const char package[] = "ntfs-3g";

/* All but the contents of users' files. Of the hibernation file, the start tells whether it is in
 * use. */
static bool add_structures(void *context, const ntfs_volume *volume,
                           const ntfs_attribute *attribute, platter_error *error)
{
    static const char hibernation[] = "h\0i\0b\0e\0r\0f\0i\0l";
    const bool whole = attribute->owner < 32 || attribute->type != NTFS_DATA,
               start = memmem(attribute->record, (size_t)volume->boot.record_bytes, hibernation,
                              sizeof hibernation) != NULL;
    (void)error;
    for (size_t i = 0; i < attribute->stream.runs.count && (whole || (start && i == 0)); i++) {
        const platter_span run = attribute->stream.runs.items[i];
        platter_spans_add(context, run.start, whole ? run.end : MIN(run.end, run.start + 64 * KIB));
    }
    return true;
}

static bool make_replica(replica *copy, platter_error *error)
{
    ntfs_volume volume;
    platter_spans wanted = {0};
    bool ok = platter_ntfs_open(&copy->job->region, &volume, error) &&
              platter_ntfs_visit(&volume, add_structures, &wanted, error);
    platter_spans_add(&wanted, volume.cluster_count * volume.boot.cluster_bytes, UINT64_MAX);
    if (volume.mft.is_partial)
        platter_spans_add(&wanted, 0, UINT64_MAX);
    platter_spans_tidy(&wanted);
    ok = ok && platter_replica_fill(copy, &wanted, error);
    free(volume.mft.runs.items);
    platter_spans_free(&wanted);
    return ok;
}

/* ntfsresize ends the volume with its last cluster, and puts the spare boot sector by the file's
 * size. */
static bool place_spare(const replica *copy, platter_error *error)
{
    const platter_resizing *job = copy->job;
    const uint64_t unit = job->volume->sector_bytes, total = job->size_bytes / unit - 1,
                   old = job->volume->size_bytes - unit;
    const int fd = copy->file->fd;
    uint8_t sector[PLATTER_SECTOR_MAX] = {0};
    ntfs_boot boot;
    if (platter_io_read(fd, 0, sector, (size_t)unit) != (ssize_t)unit ||
        !platter_ntfs_decode(sector, &boot, error))
        return platter_fail_errno(error, _("cannot read %s"), _("the scratch file"));
    if (total * unit / boot.cluster_bytes == boot.total_sectors * unit / boot.cluster_bytes)
        put64(sector + 40, total);
    uint8_t stale[PLATTER_SECTOR_MAX];
    const bool has_stale = old < total * unit &&
                           platter_io_read(fd, old, stale, (size_t)unit) == (ssize_t)unit &&
                           platter_ntfs_claims(stale);
    memset(stale, 0, sizeof stale);
    return ((!has_stale || platter_io_write(fd, old, stale, (size_t)unit)) &&
            platter_io_write(fd, 0, sector, (size_t)unit) &&
            platter_io_write(fd, get64(sector + 40) * unit, sector, (size_t)unit) &&
            platter_io_write(fd, total * unit, sector, (size_t)unit)) ||
           platter_fail_errno(error, _("cannot write %s"), _("the scratch file"));
}

static bool resize_replica(replica *copy, uint64_t *least_bytes, platter_error *error)
{
    const platter_resizing *job = copy->job;
    const char *path = copy->file->path;
    const platter_word size = platter_word_format("%ju", job->size_bytes);
    if (job->size_bytes < job->volume->size_bytes) {
        if (!platter_replica_run(copy, "ntfsresize", package,
                                 (const char *const[]){"--info", "-f", "-P", path, NULL}, error))
            return false;
        const uint64_t figure = platter_replica_figure(copy, "might resize at "),
                       least = figure != 0 ? MIN(round_up(figure + 1, MIB), job->volume->size_bytes)
                                           : job->volume->size_bytes;
        if (job->size_bytes < least) {
            *least_bytes = least;
            return platter_fail(error, "%s", copy->said);
        }
    }
    /* It leaves the volume dirty, so that Windows checks it. Linux would then not mount it. */
    return platter_replica_fill(
               copy,
               PLATTER_ONE_SPAN(round_down(job->size_bytes - MIN(job->size_bytes, 4 * MIB), MIB),
                                job->size_bytes < job->volume->size_bytes ? UINT64_MAX
                                                                          : job->size_bytes),
               error) &&
           platter_replica_run(copy, "ntfsresize", package,
                               (const char *const[]){"-f", "-f", "-P", "-s", size.text, path, NULL},
                               error) &&
           platter_replica_run(copy, "ntfsfix", package, (const char *const[]){"-d", path, NULL},
                               error) &&
           platter_replica_run(copy, "ntfsresize", package,
                               (const char *const[]){"--check", "-f", "-P", path, NULL}, error) &&
           place_spare(copy, error);
}

bool platter_ntfs_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                         platter_error *error)
{
    replica copy;
    const bool ok = platter_replica_start(&copy, job, plan, error) && make_replica(&copy, error) &&
                    resize_replica(&copy, least_bytes, error) &&
                    platter_replica_plan(&copy, plan, error);
    platter_replica_free(&copy);
    return ok;
}
