/* e2fsck: judging a volume, and recovering one that was not unmounted. */
#include "base/common.h"
#include "fs/ext/parts.h"

/* The bits of its exit status. */
enum { CORRECTED = 1, UNCORRECTED = 4, CANNOT_RUN = 8 };

const toolset platter_ext_tools = {"e2fsprogs", false};

static bool fail_damaged(platter_error *error)
{
    return platter_fail(error, _("the volume is damaged; mend it first with 'e2fsck -f'"));
}

/* Only for what it has found in the volume is it also the cure. */
static bool explain(const process *checker, platter_error *error)
{
    return checker->status > 0 && (checker->status & (UNCORRECTED | CANNOT_RUN)) == UNCORRECTED &&
           fail_damaged(error);
}

bool platter_ext_check(replica *copy, platter_error *error)
{
    return platter_replica_run(copy, (const char *const[]){"e2fsck", "-fn", copy->path, NULL}, NULL,
                               error);
}

bool platter_ext_mend(replica *copy, const char *options, platter_error *error)
{
    return platter_replica_run(copy, (const char *const[]){"e2fsck", options, copy->path, NULL},
                               NULL, error) ||
           copy->last.status == CORRECTED;
}

bool platter_ext_verify(const platter_region *region, platter_error *error)
{
    const int fd = region->disk->fd;
    if (fd < 0) {
        replica copy;
        const bool ok =
            platter_replica_open(
                &copy, &(replica_setup){&platter_ext_tools, *region, .size_bytes = 0}, error) &&
            (platter_ext_check(&copy, error) || explain(&copy.last, error));
        platter_replica_close(&copy);
        return ok;
    }
    char program[PATH_MAX], path[2 * sizeof(platter_word)];
    snprintf(path, sizeof path, "%s?offset=%ju", platter_io_fd_path(fd).text, region->offset_bytes);
    process checker = {.arguments = (const char *const[]){program, "-fn", path, NULL},
                       .shared_fd = fd};
    return platter_process_need("e2fsck", platter_ext_tools.package, program, error) &&
           (platter_process_run(&checker, error) || explain(&checker, error));
}

/* Replays the journal and releases orphans, and then the volume must be sound. Where that leaves it
 * unclean, as without a journal, it gets the check that booting gives it. That check also renews
 * the free counts, which Linux writes only when it unmounts. */
static bool recover(replica *copy, const ext_super *super, platter_spans *needed,
                    platter_error *error)
{
    ext_super now;
    /* e2fsck would look for that device, and write to it. */
    if (super->has_external_journal)
        return fail_damaged(error);
    platter_replica_log_reads(copy, needed);
    const bool ok =
        platter_ext_mend(copy, "-pEjournal_only", error) &&
        ((platter_ext_read_super(&copy->region, &now) && now.unclean && !now.has_errors) ||
         platter_ext_check(copy, error)) &&
        platter_ext_mend(copy, "-fp", error);
    platter_replica_log_reads(copy, NULL);
    platter_spans_normalise(needed);
    return ok;
}

/* The inodes in use, a bitmap or two for each group, and every copy of the group descriptors: the
 * first two groups have one, and the powers of 3, 5 and 7. */
static uint64_t estimate_scratch(const ext_super *super, uint64_t size_bytes)
{
    const uint64_t group_bytes = 8 * super->block_bytes * super->block_bytes,
                   old_groups = divide_up(super->size_bytes, group_bytes),
                   groups = MAX(old_groups, divide_up(size_bytes, group_bytes));
    uint64_t copies = 2;
    for (uint64_t base = 3; base <= 7; base += 2)
        for (uint64_t power = base; power < groups; power *= base)
            copies++;
    return super->inodes_in_use * super->inode_bytes + (old_groups + groups) * super->block_bytes +
           groups * 64 * copies;
}

bool platter_ext_open(replica *copy, const platter_resizing *job, const ext_super *super,
                      platter_spans *free_space, platter_error *error)
{
    const replica_setup setup = {
        &platter_ext_tools, {job->region.disk, job->region.offset_bytes, super->size_bytes},
        job->size_bytes,    estimate_scratch(super, job->size_bytes),
        job->watcher,       false};
    platter_spans needed = {0};
    platter_error ignored;
    const bool ok =
        platter_replica_open(copy, &setup, error) && (!super->has_errors || fail_damaged(error)) &&
        ((super->unclean ? recover(copy, super, &needed, error) : platter_ext_check(copy, error)) ||
         explain(&copy->last, error));
    /* Without the bitmaps all counts as live, which only makes the undo record larger. */
    if (ok && (!platter_ext_read_bitmaps(&copy->region, free_space, &ignored) ||
               free_space->incomplete || needed.incomplete))
        platter_spans_free(free_space);
    /* After an undo, recovery must find again what it read. */
    else if (ok)
        platter_spans_subtract(free_space, &needed);
    platter_spans_free(&needed);
    return ok;
}

bool platter_ext_recover(const platter_resizing *job, platter_plan *plan, platter_error *error)
{
    ext_super super;
    replica copy;
    platter_spans free_space = {0};
    if (!platter_ext_read_super(&job->region, &super))
        return platter_fail(error, _("it is damaged"));
    const bool ok = platter_ext_open(&copy, job, &super, &free_space, error) &&
                    platter_replica_plan(
                        &copy, &(replica_outcome){super.size_bytes, &free_space, platter_ext_check},
                        plan, error);
    platter_replica_close(&copy);
    platter_spans_free(&free_space);
    return ok;
}
