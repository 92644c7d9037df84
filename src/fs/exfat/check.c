/* Checking an exFAT volume's bitmap, up-case table and flags. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/entries.h"
#include "fs/exfat/parts.h"
#include "fs/files/audit.h"

/* Counts a cluster that is marked and has no owner, and notes the edit that makes its bit right. */
static bool settle_cluster(const audit *tree, uint32_t cluster, uint32_t *lost,
                           platter_spans *freed, platter_error *error)
{
    platter_files *files = tree->files;
    uint32_t value;
    const bool owned = is_owned(tree, cluster);
    if (!platter_alloc_table_get(&files->table, cluster, &value, error))
        return false;
    if (!owned && value == platter_cluster_bad_mark(files))
        return true;
    const platter_region region = platter_files_run_region(files, (platter_run){cluster, 1});
    *lost += !owned;
    if (!owned)
        platter_spans_add(freed, region.offset_bytes, region.offset_bytes + region.size_bytes);
    return platter_alloc_table_set(&files->bitmap, ALLOC_CLAIM,
                                   (alloc_edit){cluster - 2, 1, owned, false}, error);
}

static bool compare_bitmap(const audit *tree, uint32_t *lost, platter_spans *freed,
                           platter_error *error)
{
    platter_files *files = tree->files;
    for (uint64_t first = 0; first < files->cluster_count; first += 64) {
        const uint8_t *page =
            platter_alloc_table_page(&files->bitmap, first / 8 / ALLOC_PAGE_BYTES, error);
        if (page == NULL)
            return false;
        uint64_t wrong =
            get64(page + first / 8 % ALLOC_PAGE_BYTES) ^ get64(tree->owned + first / 8);
        for (uint64_t index = first; wrong != 0 && index < files->cluster_count;
             index++, wrong >>= 1)
            if ((wrong & 1) && !settle_cluster(tree, (uint32_t)index + 2, lost, freed, error))
                return false;
    }
    return true;
}

/* Where every chain and entry is sound, they say what the bitmap must be. */
static bool check_bitmap(const audit *tree, platter_plan *repairs, platter_error *error)
{
    platter_findings *findings = tree->findings;
    platter_spans freed = {0};
    uint32_t lost = 0;
    const bool mendable = !platter_findings_incoherent(findings);
    bool ok = compare_bitmap(tree, &lost, &freed, error);
    if (ok && tree->unlisted > 0)
        platter_findings_add(
            findings, PLATTER_FINDING_BITMAP, mendable,
            P_("the bitmap calls %ju cluster free, which belongs to %s",
               "the bitmap calls %ju clusters free that are in use, the first by %s",
               tree->unlisted),
            tree->unlisted, tree->first_unlisted);
    if (ok && lost > 0)
        platter_findings_add(findings, PLATTER_FINDING_LOST_CLUSTERS, mendable,
                             P_("%u cluster is lost: it is in use, and belongs to no file",
                                "%u clusters are lost: they are in use, and belong to no file",
                                lost),
                             lost);
    if (ok && mendable && tree->unlisted + lost > 0) {
        platter_spans_join(&repairs->released, &freed);
        ok = platter_alloc_table_plan(&tree->files->bitmap, ALLOC_CLAIM, repairs, error);
    }
    platter_spans_free(&freed);
    return ok;
}

static bool check_flag(platter_files *files, platter_findings *findings, size_t first,
                       platter_plan *repairs, platter_error *error)
{
    const uint8_t flags = (uint8_t)(exfat_of(files)->boot.flags & ~EXFAT_DIRTY);
    if (!(exfat_of(files)->boot.flags & EXFAT_DIRTY) ||
        !platter_findings_add_dirty(findings, first))
        return true;
    platter_plan_barrier(repairs);
    return platter_plan_patch(repairs, files->region.offset_bytes + EXFAT_FLAGS_AT, &flags, 1,
                              error);
}

bool platter_exfat_check(const platter_region *region, uint32_t codepage,
                         platter_findings *findings, platter_plan *repairs, platter_error *error)
{
    const platter_stamp stamp = {0};
    const size_t first = findings->list.count;
    platter_error why;
    platter_files *files = platter_files_open(region, codepage, &stamp, NULL, error);
    if (files == NULL || !platter_exfat_check_boot(files, error)) {
        platter_files_close(files);
        return false;
    }
    const bool has_bitmap = platter_exfat_load_bitmap(files, &why);
    if (!has_bitmap)
        platter_findings_add(findings, PLATTER_FINDING_SYSTEM_TABLE, false, "%s", why.message);
    if (!platter_exfat_load_upcase(files, &why))
        platter_findings_add(findings, PLATTER_FINDING_SYSTEM_TABLE, false, "%s", why.message);
    audit *tree = platter_audit_run(files, findings, true, error);
    const bool ok = tree != NULL && (!has_bitmap || check_bitmap(tree, repairs, error)) &&
                    check_flag(files, findings, first, repairs, error);
    platter_audit_free(tree);
    platter_files_close(files);
    return ok;
}
