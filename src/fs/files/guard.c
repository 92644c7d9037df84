/* The last look at a volume before it is changed: its own word on what is free is not enough. */
#include "base/common.h"
#include "fs/files/audit.h"

typedef struct {
    platter_files *files;
    alloc_edits *released; /* in order */
    uint32_t bias;         /* from a cluster's number to its entry's */
    uint64_t owned;        /* released clusters, counted once for each file that has them */
} census;

static bool count_owners(void *context, const char *path, const platter_entry *entry,
                         platter_error *error)
{
    census *state = context;
    const alloc_edits *released = state->released;
    platter_runs runs = {0};
    (void)path;
    (void)platter_files_runs(state->files, entry, &runs, error); /* as far as it goes */
    for (size_t i = 0; i < runs.count; i++) {
        const uint64_t first = runs.items[i].first - state->bias, end = first + runs.items[i].count;
        for (size_t k = platter_alloc_table_seek(released, first);
             k < released->count && released->items[k].first < end; k++)
            state->owned +=
                MIN(end, (uint64_t)released->items[k].first + released->items[k].count) -
                MAX(first, released->items[k].first);
    }
    free(runs.items);
    return true;
}

/* Damage elsewhere does not matter, so long as nothing that stays has a cluster that goes. */
static bool check_release(platter_files *files, platter_files *before, platter_error *error)
{
    const bool mapped = files->bitmap.bits != 0;
    census state = {before, &(mapped ? &files->bitmap : &files->table)->edits[ALLOC_RELEASE],
                    mapped ? 2 : 0, 0};
    platter_notes unrelated = {0};
    const bool apart = platter_alloc_table_sort(state.released);
    if (apart && count_owners(&state, "", &platter_root_entry, error))
        (void)platter_files_walk(before, &platter_root_entry,
                                 &(platter_walk){.visit = count_owners,
                                                 .context = &state,
                                                 .recursive = true,
                                                 .problems = &unrelated},
                                 error);
    platter_notes_free(&unrelated);
    return (apart && state.owned <= files->released) ||
           platter_fail(
               error,
               _("the volume is damaged: two files share a cluster; mend it with fsck first"));
}

static bool check_findings(const platter_files *files, const audit *state, platter_error *error)
{
    const platter_findings *findings = state->findings;
    const bool mapped = files->bitmap.bits != 0;
    if (findings->incomplete)
        return platter_fail_memory(error);
    /* With a FAT, the clusters of an unreadable entry stay allocated. A bitmap may show them as
     * free. */
    for (size_t i = 0; mapped && i < findings->list.count; i++)
        if (findings->list.items[i].is_fault)
            return platter_fail(error,
                                _("the volume is damaged: %s; mend it with fsck.exfat first"),
                                findings->list.items[i].problem);
    if (state->unlisted == 0 || files->claimed == 0)
        return true;
    if (!platter_alloc_table_check_copies(&state->files->table, 0, files->table.size_bytes, error))
        return false;
    return platter_fail(
        error,
        mapped
            ? _("the volume is damaged: its bitmap calls clusters of %s free; mend it with 'platter check --repair' first")
            : _("the volume is damaged: its FAT calls a cluster of %s free; mend it with fsck.fat first"),
        state->first_unlisted);
}

bool platter_files_guard(platter_files *files, platter_error *error)
{
    if (files->claimed + files->released == 0 && files->bitmap.bits == 0)
        return true;
    platter_findings findings = {0};
    platter_files *before =
        platter_files_start(files->ops, &files->region, files->codepage, files->stamp, NULL, error);
    audit *state = before != NULL ? platter_audit_run(before, &findings, false, error) : NULL;
    const bool ok =
        state != NULL &&
        (files->released == 0 || findings.faults == 0 || check_release(files, before, error)) &&
        check_findings(files, state, error);
    platter_audit_free(state);
    platter_findings_free(&findings);
    platter_files_close(before);
    return ok;
}
