/* platter rescue */
#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"

typedef struct {
    const platter_search *search;
    uint32_t sector_bytes;
} rescuing;

static void report_finds(json *out, const void *context)
{
    static const char *const bases[] = {"itself",      "backup", "fats",
                                        "backup-only", "traces", "signature"};
    const rescuing *state = context;
    const platter_spans *unreadable = platter_search_unreadable(state->search);
    const uint32_t unit = state->sector_bytes;
    platter_found found;
    json_open(out, "found", '[');
    for (size_t i = 0; platter_search_at(state->search, i, &found); i++) {
        json_open(out, NULL, '{');
        json_number(out, "start", found.start_lba);
        json_number(out, "sectors", found.sector_count);
        json_text(out, "found_by", bases[found.basis]);
        json_flag(out, "listed", found.is_listed);
        json_flag(out, "chosen", found.is_chosen);
        json_flag(out, "overlaps", found.has_rival);
        json_flag(out, "size_known", !found.is_unsized);
        cli_report_volume(out, found.volume);
        json_notes(out, "files", found.names, PLATTER_NOTE_DETAIL);
        json_close(out, '}');
    }
    json_close(out, ']');
    json_open(out, "unreadable", '[');
    for (const platter_span *span = unreadable->items; span < PLATTER_END(unreadable); span++) {
        json_open(out, NULL, '{');
        json_number(out, "start", span->start / unit);
        json_number(out, "sectors", (span->end - span->start) / unit);
        json_close(out, '}');
    }
    json_close(out, ']');
}

/* Of two that start alike, the one that is meant is the one that would not be taken anyway. */
static bool choose_one(platter_search *search, const char *word, bool only_check,
                       platter_error *error)
{
    uint64_t start_lba;
    size_t index = SIZE_MAX;
    platter_found found;
    if (!platter_number_parse(word, 10, UINT64_MAX, &start_lba))
        return platter_fail(error,
                            _("--choose takes the first sectors of volumes, like 2048,206848"));
    for (size_t i = 0; platter_search_at(search, i, &found); i++)
        if (found.start_lba == start_lba && (index == SIZE_MAX || !found.is_chosen))
            index = i;
    for (size_t i = 0; only_check && platter_search_at(search, i, &found); i++)
        if (found.start_lba == start_lba && found.is_chosen)
            return true;
    if (only_check)
        return platter_fail(error, _("the volume at sector %ju overlaps another that is chosen"),
                            start_lba);
    return platter_search_choose(search, index) ||
           platter_fail(error, _("no volume was found that starts at sector %ju"), start_lba);
}

static bool choose(platter_search *search, const char *list, bool only_check, platter_error *error)
{
    for (size_t length; list != NULL; list = list[length] != '\0' ? list + length + 1 : NULL) {
        length = strcspn(list, ",");
        const bool has_unit = length > 0 && list[length - 1] == 's';
        if (!choose_one(search,
                        platter_word_format("%.*s", (int)MIN(length - has_unit, 30), list).text,
                        only_check, error))
            return false;
    }
    return true;
}

static void hint_at_choice(const platter_search *search)
{
    platter_found found;
    for (size_t i = 0; platter_search_at(search, i, &found); i++) {
        if (found.has_rival && !found.is_chosen) {
            cli_print(_("To take one that is left out, name its sector: --choose %ju"),
                      found.start_lba);
            return;
        }
    }
}

static bool offer(cli_target *target, const platter_search *search, platter_table_kind kind)
{
    const bool as_json = cli_has(target->call, OPT_JSON);
    platter_notes lines = {0};
    platter_search_lines(search, &lines);
    for (size_t i = 0; i < lines.lines.count && !as_json; i++)
        if (lines.lines.items[i].kind != PLATTER_NOTE_WARNING)
            cli_print("%s", lines.lines.items[i].text);
    if (!as_json)
        hint_at_choice(search);
    fflush(stdout);
    cli_tell_warnings(target->job.name, &lines, 0);
    const bool any = platter_notes_count(&lines, PLATTER_NOTE_ACTION) > 0;
    platter_notes_free(&lines);
    target->lists_actions = target->has_report = true;
    if (!cli_target_plan(target, &(platter_request){PLATTER_DO_RESCUE, .creation.table = kind,
                                                    .search = search}))
        return false;
    const bool changed = platter_notes_count(&target->job.notes, PLATTER_NOTE_ACTION) > 0;
    if ((changed && !cli_target_commit(target)) ||
        (as_json && !cli_report_change(target, report_finds,
                                       &(rescuing){search, target->job.disk->sector_bytes})))
        return false;
    if (!changed && any && !as_json)
        cli_print(_("No volume that was found is missing from the table, so nothing is changed."));
    return changed || any || platter_fail(&target->error, _("no volume was found"));
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_table_kind kind = PLATTER_TABLE_NONE;
    if (!cli_target_init(&target, call) || !cli_read_table(call, false, &kind, &target.error))
        return cli_target_misuse(&target);
    target.job.takes_bad_sectors = true;
    platter_search *search = platter_job_open(&target.job, &target.error)
                                 ? platter_job_search(&target.job, call->values[OPT_SEARCH_START],
                                                      call->values[OPT_SEARCH_SIZE], &target.error)
                                 : NULL;
    cli_end_progress();
    return cli_target_finish(
        &target, search != NULL && choose(search, call->values[OPT_CHOOSE], false, &target.error) &&
                     choose(search, call->values[OPT_CHOOSE], true, &target.error) &&
                     offer(&target, search, kind));
}

const cli_command cli_rescue = {"rescue",
                                "DISK",
                                1,
                                1,
                                N_("Find lost volumes, and offer a table for them"),
                                "platter rescue /dev/sdX",
                                CLI_OPTIONS(OPT_SEARCH_START, OPT_SEARCH_SIZE, OPT_CHOOSE,
                                            OPT_TABLE, CLI_GEOMETRY, OPT_SECTOR_SIZE, OPT_CODEPAGE,
                                            CLI_WRITING),
                                run};
