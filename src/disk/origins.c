/* The files of this machine that a plan copies from. */
#include <limits.h>
#include <sys/stat.h>

#include "base/checksum.h"
#include "base/common.h"
#include "disk/plan.h"

uint64_t platter_origin_mark(const struct stat *status)
{
    const uint64_t facts[] = {status->st_ino, (uint64_t)status->st_size,
                              (uint64_t)status->st_mtim.tv_sec, (uint64_t)status->st_mtim.tv_nsec};
    return platter_checksum_hash(0, facts, sizeof facts) | 1;
}

/* False for a step that reads no such file. */
static bool path_of(const platter_step *step, char path[2 * PATH_MAX])
{
    if (step->kind != PLATTER_STEP_COPY || step->origin->supplier != NULL ||
        step->origin->item == 0)
        return false;
    const char *folder = step->origin->folder;
    snprintf(path, 2 * PATH_MAX, "%s%s%s", folder != NULL ? folder : "", folder != NULL ? "/" : "",
             step->origin->name);
    return true;
}

bool platter_plan_check_origins(const platter_plan *plan, platter_error *error)
{
    char path[2 * PATH_MAX];
    struct stat status;
    for (size_t i = 0; i < plan->steps.count; i++) {
        if (!path_of(&plan->steps.items[i], path))
            continue;
        if (stat(path, &status) != 0)
            return platter_fail_errno(error, _("cannot read %s"), path);
        if (platter_origin_mark(&status) != plan->steps.items[i].origin->item)
            return platter_fail(
                error,
                _("%s has changed since it was copied here; take that edit back, and copy it again"),
                path);
    }
    return true;
}

bool platter_plan_draws_on(const platter_plan *plan, const char *path)
{
    char given[2 * PATH_MAX], whole[PATH_MAX], top[PATH_MAX];
    if (realpath(path, top) == NULL)
        return false;
    const size_t length = strlen(top);
    for (size_t i = 0; i < plan->steps.count; i++)
        if (path_of(&plan->steps.items[i], given) && realpath(given, whole) != NULL &&
            strncmp(whole, top, length) == 0 && (whole[length] == '\0' || whole[length] == '/'))
            return true;
    return false;
}
