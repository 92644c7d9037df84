/* From plugging a disk in to pulling it out. */
#include <unistd.h>

#include "base/common.h"
#include "disk/online.h"
#include "disk/unmount.h"
#include "job/task.h"

bool platter_job_release(platter_job *job, platter_error *error)
{
    const bool for_reading = job->opening.mode == PLATTER_OPEN_READ;
    platter_notes mounts = {0}, done = {0};
    platter_error ignored;
    struct stat status;
    job->can_unmount = job->can_go_online = false;
    /* Opening it will say what is wrong. */
    if (job->dry_run || (for_reading && !job->is_for_saving) || stat(job->name, &status) != 0 ||
        !(S_ISBLK(status.st_mode) || job->unmounts) ||
        access(job->name, for_reading ? R_OK : W_OK) != 0)
        return true;
    const bool can_share = !for_reading && platter_online_is_possible(&status);
    job->can_go_online = can_share && !job->opening.online;
    if ((can_share && job->opening.online && !job->unmounts) ||
        platter_unmount_check("", &status, for_reading, &mounts, &ignored) ||
        mounts.lines.count == 0)
        return true;
    const bool is_agreed = job->unmounts ||
                           (!job->is_interactive && !job->assumes_yes &&
                            platter_job_ask(job, PLATTER_ASK_UNMOUNT, true, &mounts, &ignored)),
               ok = !is_agreed || platter_unmount(job->name, for_reading, &done, error);
    job->can_unmount = !is_agreed;
    job->can_go_online &= !is_agreed;
    if (done.lines.count > 0)
        (void)platter_job_ask(job, PLATTER_ASK_UNMOUNTED, false, &done, &ignored);
    platter_notes_free(&mounts);
    platter_notes_free(&done);
    return ok;
}

bool platter_job_can_pull_out(const platter_job *job)
{
    return job->disk != NULL && platter_machine_can_pull_out(job->disk);
}
