/* Checking an exFAT volume. */
#include "base/common.h"
#include "fs/exfat/entries.h"
#include "fs/exfat/parts.h"
#include "fs/files/audit.h"

bool platter_exfat_check(const platter_region *region, uint32_t codepage,
                         platter_findings *findings, platter_plan *repairs, platter_error *error)
{
    const platter_stamp stamp = {0};
    (void)repairs;
    platter_files *files = platter_files_open(region, codepage, &stamp, NULL, error);
    audit *tree = files != NULL && platter_exfat_check_boot(files, error)
                      ? platter_audit_run(files, findings, true, error)
                      : NULL;
    const bool ok = tree != NULL;
    if (ok && (exfat_of(files)->boot.flags & EXFAT_DIRTY))
        platter_findings_add(findings, PLATTER_FINDING_DIRTY, false,
                             _("the dirty flag is set: the volume was not unmounted"));
    if (ok && tree->unlisted > 0)
        platter_findings_add(
            findings, PLATTER_FINDING_BITMAP, false,
            P_("the bitmap calls %ju cluster free, which belongs to %s",
               "the bitmap calls %ju clusters free that are in use, the first by %s",
               tree->unlisted),
            tree->unlisted, tree->first_unlisted);
    platter_audit_free(tree);
    platter_files_close(files);
    return ok;
}
