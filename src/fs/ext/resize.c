/* Resizing through resize2fs, on a replica: given an image and an offset, it truncates the image.
 */
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "fs/ext/parts.h"
#include "fs/replica.h"

static const char package[] = "e2fsprogs";

/* resize2fs moves the data beyond a new end, and whatever a longer list of groups displaces. Where
 * that can only be the first, the rest of the files need not be copied. */
static bool moves_only_the_tail(const platter_resizing *job, const uint8_t *sector,
                                const ext_super *super)
{
    enum { SPARSE_SUPER2 = 0x200, META_BG = 0x10, EA_INODE = 0x400, BIGALLOC = 0x200 };
    const uint64_t group_bytes = MAX(get32(sector + 32), 1) * super->block_bytes,
                   descriptor = super->wide ? MAX(get16(sector + 254), 64) : 32,
                   has = divide_up(
                       divide_up(super->size_bytes - get32(sector + 20) * super->block_bytes,
                                 group_bytes) *
                           descriptor,
                       super->block_bytes),
                   needs = divide_up(divide_up(job->size_bytes, group_bytes) * descriptor,
                                     super->block_bytes);
    return !(get32(sector + 92) & SPARSE_SUPER2) && !(get32(sector + 96) & (META_BG | EA_INODE)) &&
           !(get32(sector + 100) & BIGALLOC) && needs <= has + get16(sector + 206);
}

static bool make_replica(replica *copy, const uint8_t *sector, const ext_super *super,
                         platter_error *error)
{
    const platter_resizing *job = copy->job;
    const platter_disk *disk = job->region.disk;
    const platter_word offset = platter_word_format("%ju", job->region.offset_bytes),
                       source = platter_word_format("/proc/%d/fd/%d", (int)getpid(), disk->fd);
    if (disk->fd < 0 || !moves_only_the_tail(job, sector, super))
        return platter_replica_fill(copy, PLATTER_ONE_SPAN(0, UINT64_MAX), error);
    return platter_replica_run(
               copy, "e2image", package,
               (const char *const[]){"-r", "-o", offset.text, source.text, copy->file->path, NULL},
               error) &&
           (ftruncate(copy->file->fd, (off_t)copy->file->origin.size_bytes) == 0 ||
            platter_fail_errno(error, _("cannot write %s"), _("the scratch file"))) &&
           platter_replica_note_contents(copy, error) &&
           platter_replica_fill(copy, PLATTER_ONE_SPAN(0, 2 * KIB), error);
}

static bool check_replica(replica *copy, platter_error *error)
{
    return platter_replica_run(copy, "e2fsck", package,
                               (const char *const[]){"-fn", copy->file->path, NULL}, error);
}

static bool resize_replica(replica *copy, const ext_super *super, uint64_t *least_bytes,
                           platter_error *error)
{
    const platter_resizing *job = copy->job;
    const char *path = copy->file->path;
    if (!check_replica(copy, error)) {
        if (copy->said[0] != '\0')
            platter_error_set(error, _("the volume is damaged; mend it first with 'e2fsck -f'"));
        return false;
    }
    if (job->size_bytes < super->size_bytes) {
        if (!platter_replica_run(copy, "resize2fs", package,
                                 (const char *const[]){"-f", "-P", path, NULL}, error))
            return false;
        const uint64_t least =
            MIN(platter_replica_figure(copy, "size of the filesystem: ") * super->block_bytes,
                super->size_bytes);
        if (job->size_bytes < least || least == 0) {
            *least_bytes = least;
            return platter_fail(error, "%s", copy->said);
        }
    }
    const platter_word blocks = platter_word_format("%ju", job->size_bytes / super->block_bytes);
    /* It may leave out a last group that would be too short, and so end before the size asked. */
    const uint64_t tail = job->size_bytes - MIN(job->size_bytes, 64 * MIB);
    return (job->size_bytes >= super->size_bytes ||
            platter_replica_fill(copy, PLATTER_ONE_SPAN(round_down(tail, MIB), UINT64_MAX),
                                 error)) &&
           platter_replica_run(copy, "resize2fs", package,
                               (const char *const[]){"-f", path, blocks.text, NULL}, error) &&
           check_replica(copy, error) &&
           (ftruncate(copy->file->fd, (off_t)copy->file->origin.size_bytes) == 0 ||
            platter_fail_errno(error, _("cannot write %s"), _("the scratch file")));
}

bool platter_ext_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                        platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    ext_super super;
    replica copy;
    if (!platter_region_read(&job->region, EXT_SUPER_AT, sector, sizeof sector, error))
        return false;
    if (!platter_ext_decode(sector, &super))
        return platter_fail(error, _("it is damaged"));
    if (get16(sector + 58) != 1 ||
        (get32(sector + 96) & 4)) /* its state, and a journal to replay */
        return platter_fail(error, _("the volume is damaged; mend it first with 'e2fsck -f'"));
    const bool ok = platter_replica_start(&copy, job, plan, error) &&
                    make_replica(&copy, sector, &super, error) &&
                    resize_replica(&copy, &super, least_bytes, error) &&
                    platter_replica_plan(&copy, plan, error);
    platter_replica_free(&copy);
    return ok;
}
