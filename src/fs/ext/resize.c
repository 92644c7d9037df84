/* Resizing through resize2fs, or through the kernel where it is mounted. */
#include <sys/ioctl.h>

#include "base/bytes.h"
#include "base/common.h"
#include "fs/ext/parts.h"

/* The kernel's headers have it only since Linux 6.4. */
#define EXT4_IOC_RESIZE_FS _IOW('f', 16, uint64_t)

/* Its last words on a failure are advice for a volume that it has half changed, and ours is not. */
static bool run_resize2fs(replica *copy, const char *const *words, platter_error *error)
{
    static const char *const settings[] = {"RESIZE2FS_FORCE_LAZY_ITABLE_INIT=1", NULL};
    const bool ok = platter_replica_run(copy, words, settings, error);
    char *advice = ok ? NULL : strstr(error->message, " Please run");
    if (advice != NULL)
        *advice = '\0';
    return ok;
}

static bool check_size(replica *copy, const platter_resizing *job, const ext_super *super,
                       uint64_t *least_bytes, platter_error *error)
{
    if (job->size_bytes >= super->size_bytes)
        return true;
    if (!run_resize2fs(copy, (const char *const[]){"resize2fs", "-f", "-P", copy->path, NULL},
                       error))
        return false;
    const uint64_t least =
        MIN(platter_replica_figure(copy, "size of the filesystem: ") * super->block_bytes,
            super->size_bytes);
    if (job->size_bytes >= least && least != 0)
        return true;
    *least_bytes = least;
    return platter_fail(error, "%s", copy->last.said);
}

/* It only reserves room for more group descriptors. e2fsck then has to free its blocks. */
static bool drop_resize_inode(replica *copy, platter_error *error)
{
    return platter_replica_run(
               copy, (const char *const[]){"tune2fs", "-O", "^resize_inode", copy->path, NULL},
               NULL, error) &&
           platter_ext_mend(copy, "-fy", error);
}

static bool try_resize(const platter_resizing *job, const ext_super *super, bool drops_inode,
                       bool *may_retry, platter_plan *plan, uint64_t *least_bytes,
                       platter_error *error)
{
    const platter_word blocks = platter_word_format("%ju", job->size_bytes / super->block_bytes);
    platter_spans free_space = {0};
    replica copy;
    const bool ready = platter_ext_open(&copy, job, super, &free_space, error) &&
                       check_size(&copy, job, super, least_bytes, error) &&
                       (!drops_inode || drop_resize_inode(&copy, error));
    const bool ok =
        ready &&
        run_resize2fs(&copy, (const char *const[]){"resize2fs", "-f", copy.path, blocks.text, NULL},
                      error) &&
        /* With these it leaves wrong counts. */
        (!(super->has_quota || super->has_bigalloc) || platter_ext_mend(&copy, "-fp", error)) &&
        platter_replica_plan(&copy,
                             &(replica_outcome){job->size_bytes, &free_space, platter_ext_check},
                             plan, error);
    *may_retry = ready && copy.last.status > 0;
    platter_replica_close(&copy);
    platter_spans_free(&free_space);
    return ok;
}

bool platter_ext_resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                        platter_error *error)
{
    ext_super super;
    bool may_retry;
    if (!platter_ext_read_super(&job->region, &super))
        return platter_fail(error, _("it is damaged"));
    /* resize2fs 1.47 fails on that inode when the descriptors outgrow the room by far. */
    return try_resize(job, &super, false, &may_retry, plan, least_bytes, error) ||
           (may_retry && super.has_resize_inode && job->size_bytes > super.size_bytes &&
            try_resize(job, &super, true, &may_retry, plan, least_bytes, error));
}

bool platter_ext_grow_mounted(const platter_region *region, int fd, uint64_t size_bytes,
                              platter_error *error)
{
    ext_super super;
    if (!platter_ext_read_super(region, &super))
        return platter_fail(error, _("its superblock cannot be read"));
    uint64_t blocks = size_bytes / super.block_bytes;
    return ioctl(fd, EXT4_IOC_RESIZE_FS, &blocks) == 0 ||
           platter_fail(error, _("the kernel would not grow it (%s)"), strerror(errno));
}
