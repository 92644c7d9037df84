/* Checking an exFAT volume: can every file be found? */
#include "base/common.h"
#include "fs/exfat/entries.h"
#include "fs/exfat/parts.h"

static bool follow_runs(void *files, const char *path, const platter_entry *entry,
                        platter_error *error)
{
    platter_runs runs = {0};
    const bool ok = platter_files_runs(files, entry, &runs, error);
    free(runs.items);
    return ok || platter_fail_in(error, "%s", path);
}

bool platter_exfat_check(const platter_region *region, uint32_t codepage,
                         platter_findings *findings, platter_plan *repairs, platter_error *error)
{
    const platter_stamp stamp = {0};
    (void)repairs;
    platter_files *files = platter_files_open(region, codepage, &stamp, NULL, error);
    if (files != NULL && (exfat_of(files)->boot.flags & EXFAT_DIRTY))
        platter_findings_add(findings, PLATTER_FINDING_DIRTY, false,
                             _("the dirty flag is set: the volume was not unmounted"));
    const bool ok =
        files != NULL &&
        platter_files_walk(
            files, &platter_root_entry,
            &(platter_walk){.visit = follow_runs, .context = files, .recursive = true}, error);
    platter_files_close(files);
    return ok;
}
