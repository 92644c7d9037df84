/* Resizing through ntfsresize. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/ntfs/mft.h"

const toolset platter_ntfs_tools = {"ntfs-3g", true};

/* It compares the bitmap with the clusters of every file, before it finds a full volume useless. */
static bool account(replica *copy, platter_error *error)
{
    return platter_replica_run(
               copy, (const char *const[]){"ntfsresize", "--info", "-f", "-P", copy->path, NULL},
               NULL, error) ||
           (copy->last.status > 0 && strstr(copy->last.said, "Volume is full") != NULL);
}

bool platter_ntfs_check(replica *copy, platter_error *error)
{
    return platter_replica_run(copy, (const char *const[]){"ntfsfix", "-n", copy->path, NULL}, NULL,
                               error) &&
           account(copy, error);
}

/* ntfsresize ends the volume with its last cluster, and puts the spare boot sector by the file's
 * size. */
static bool place_spare(replica *copy, const platter_resizing *job, platter_error *error)
{
    const size_t unit = job->volume->sector_bytes;
    const uint64_t total = job->size_bytes / unit - 1, old = job->volume->size_bytes - unit;
    uint8_t sector[PLATTER_SECTOR_MAX], stale[PLATTER_SECTOR_MAX];
    ntfs_boot boot;
    if (!platter_region_read(&copy->region, 0, sector, unit, error) ||
        !platter_region_read(&copy->region, old, stale, unit, error) ||
        !platter_ntfs_decode(sector, &boot, error))
        return false;
    if (total * unit / boot.cluster_bytes == boot.total_sectors * unit / boot.cluster_bytes)
        put64(sector + 40, total);
    const bool has_stale = old < total * unit && platter_ntfs_claims(stale);
    memset(stale, 0, sizeof stale);
    return (!has_stale || platter_replica_write(copy, old, stale, unit, error)) &&
           platter_replica_write(copy, 0, sector, unit, error) &&
           platter_replica_write(copy, get64(sector + 40) * unit, sector, unit, error) &&
           platter_replica_write(copy, total * unit, sector, unit, error);
}

static bool check_size(replica *copy, const platter_resizing *job, uint64_t *least_bytes,
                       platter_error *error)
{
    if (job->size_bytes >= job->volume->size_bytes)
        return true;
    if (!account(copy, error))
        return false;
    const uint64_t figure = platter_replica_figure(copy, "might resize at "),
                   least = figure != 0 ? MIN(round_up(figure + 1, MIB), job->volume->size_bytes)
                                       : job->volume->size_bytes;
    if (job->size_bytes >= least)
        return true;
    *least_bytes = least;
    return platter_fail(error, "%s", copy->last.said);
}

/* It leaves the volume dirty, so that Windows checks it. Linux would then not mount it. */
static bool run_ntfsresize(replica *copy, const platter_resizing *job, platter_error *error)
{
    const platter_word size = platter_word_format("%ju", job->size_bytes);
    return platter_replica_run(copy,
                               (const char *const[]){"ntfsresize", "-f", "-f", "-P", "-s",
                                                     size.text, copy->path, NULL},
                               NULL, error) &&
           platter_replica_run(copy, (const char *const[]){"ntfsfix", "-d", copy->path, NULL}, NULL,
                               error);
}

bool platter_ntfs_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                         platter_error *error)
{
    const platter_region *region = &job->region;
    replica_setup setup = {&platter_ntfs_tools,
                           {region->disk, region->offset_bytes, job->volume->size_bytes},
                           job->size_bytes,
                           .watcher = job->watcher};
    ntfs_volume volume;
    const bool clean =
        platter_ntfs_open(region, &volume, error) && platter_ntfs_check_clean(&volume, error);
    setup.need_bytes = volume.mft.size_bytes + volume.cluster_count / 8;
    free(volume.mft.runs.items);
    if (!clean)
        return false;
    replica copy;
    platter_spans free_space = {0};
    platter_error ignored;
    bool ok = platter_replica_open(&copy, &setup, error);
    /* ntfsresize judges the bitmap itself. Without ours the undo record is only larger. */
    if (ok && (!platter_ntfs_map(&copy.region, job->volume, &free_space, &ignored) ||
               free_space.incomplete))
        platter_spans_free(&free_space);
    ok = ok && check_size(&copy, job, least_bytes, error) && run_ntfsresize(&copy, job, error) &&
         place_spare(&copy, job, error) &&
         platter_replica_plan(&copy,
                              &(replica_outcome){job->size_bytes, &free_space, platter_ntfs_check},
                              plan, error);
    platter_replica_close(&copy);
    platter_spans_free(&free_space);
    return ok;
}
