/* platter rescue */
#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"

static void report_finds(json *out, const void *context)
{
    const cli_target *target = context;
    static const char *const bases[] = {"itself", "backup", "fats", "backup-only", "traces"};
    const platter_search *search = target->draft.rescued;
    const uint32_t unit = target->disk->sector_bytes;
    json_open(out, "found", '[');
    for (const platter_find *find = search->finds.items; find < PLATTER_END(&search->finds);
         find++) {
        json_open(out, NULL, '{');
        json_number(out, "start", find->lead.offset_bytes / unit);
        json_number(out, "sectors", divide_up(find->lead.size_bytes, unit));
        json_text(out, "found_by", bases[find->lead.basis]);
        json_flag(out, "listed", find->is_listed);
        cli_report_volume(out, &find->volume);
        json_notes(out, "files", &find->names, PLATTER_NOTE_DETAIL);
        json_close(out, '}');
    }
    json_close(out, ']');
    json_open(out, "unreadable", '[');
    for (const platter_span *span = search->unreadable.items;
         span < PLATTER_END(&search->unreadable); span++) {
        json_open(out, NULL, '{');
        json_number(out, "start", span->start / unit);
        json_number(out, "sectors", (span->end - span->start) / unit);
        json_close(out, '}');
    }
    json_close(out, ']');
}

/* A survey stops at a sector that cannot be read, and a rescue must not. */
static bool open_disk(cli_target *target)
{
    if (cli_target_open(target, CLI_WRITE))
        return true;
    platter_spans unreadable = {0};
    platter_disk *tolerant = target->disk != NULL
                                 ? platter_disk_tolerant(target->disk, &unreadable, &target->error)
                                 : NULL;
    const bool ok = cli_target_survey(target, tolerant);
    platter_disk_close(tolerant, NULL);
    platter_spans_free(&unreadable);
    return ok;
}

static bool offer(cli_target *target, const platter_search *search, platter_table_kind kind)
{
    const bool as_json = cli_has(target->call, OPT_JSON);
    platter_notes lines = {0};
    platter_search_lines(search, &lines);
    for (size_t i = 0; i < lines.lines.count && !as_json; i++)
        if (lines.lines.items[i].kind != PLATTER_NOTE_WARNING)
            cli_print("%s", lines.lines.items[i].text);
    fflush(stdout);
    cli_tell_warnings(target->name, &lines, 0);
    const bool any = platter_notes_count(&lines, PLATTER_NOTE_ACTION) > 0;
    platter_notes_free(&lines);
    bool changed;
    target->asks = target->has_report = true;
    if (!platter_draft_rescue(&target->draft, target->survey, search, kind, &target->settings.stamp,
                              &changed, &target->error) ||
        (changed && !cli_target_commit_draft(target)) ||
        (as_json && !cli_report_change(target, report_finds, target)))
        return false;
    if (!changed && any && !as_json)
        cli_print(_("No volume that was found is missing from the table, so nothing is changed."));
    return changed || any || platter_fail(&target->error, _("no volume was found"));
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_table_kind kind = PLATTER_TABLE_NONE;
    platter_search *search = NULL;
    if (!cli_target_init(&target, call) || !cli_read_table(call, false, &kind, &target.error))
        return cli_target_misuse(&target);
    if (open_disk(&target)) {
        const platter_watcher watcher = cli_show_progress();
        search = platter_search_run(target.survey, &target.settings, &watcher, &target.error);
        cli_end_progress();
    }
    const bool ok = search != NULL && offer(&target, search, kind);
    platter_search_free(search);
    return cli_target_finish(&target, ok);
}

const cli_command cli_rescue = {
    "rescue",
    "DISK",
    1,
    1,
    N_("Find lost volumes, and offer a table for them"),
    "platter rescue /dev/sdX",
    CLI_OPTIONS(OPT_TABLE, CLI_GEOMETRY, OPT_SECTOR_SIZE, OPT_CODEPAGE, CLI_WRITING),
    run};
