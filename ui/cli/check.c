/* platter check */
#include "platter/survey/check.h"

#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"

static void report_verdict(json *out, const char *key, const platter_verdict *verdict)
{
    json_open(out, key, '{');
    json_flag(out, "boots", verdict->outcome == PLATTER_BOOTS);
    json_flag(out, "followed", verdict->outcome != PLATTER_MAY_BOOT);
    json_text(out, "reason", verdict->text);
    json_close(out, '}');
}

static void report_json(const platter_report *report, const platter_notes *repairs)
{
    json out = {0};
    json_open(&out, NULL, '{');
    json_number(&out, "faults", report->findings.faults);
    json_open(&out, "findings", '[');
    for (size_t i = 0; i < report->findings.list.count; i++) {
        const platter_finding *finding = &report->findings.list.items[i];
        json_open(&out, NULL, '{');
        json_text(&out, "id", finding->id);
        json_text(&out, "severity", finding->is_fault ? "fault" : "note");
        json_number(&out, "partition", finding->partition);
        json_text(&out, "problem", finding->problem);
        json_text(&out, "effect", finding->effect);
        json_text(&out, "fix", finding->fix);
        json_flag(&out, "repairable", finding->mendable);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_number(&out, "omitted", report->findings.omitted);
    json_notes(&out, "repairs", repairs, PLATTER_NOTE_ACTION);
    json_notes(&out, "unchecked", &report->unchecked, PLATTER_NOTE_DETAIL);
    report_verdict(&out, "bios", &report->bios);
    report_verdict(&out, "uefi", &report->uefi);
    json_close(&out, '}');
}

/* Examines the disk afresh: the report after a repair is of what is really there. */
static bool check_again(cli_target *target, platter_report *report)
{
    platter_change unused;
    platter_change_init(&unused, target->disk);
    platter_report_free(report);
    platter_survey *survey = platter_survey_take(target->disk, &target->settings, &target->error);
    const bool ok =
        survey != NULL && platter_check(survey, &target->settings, report, &unused, &target->error);
    platter_survey_free(survey);
    platter_change_free(&unused);
    return ok;
}

static bool check(cli_target *target, platter_report *report)
{
    const cli_call *call = target->call;
    target->has_report = true;
    if (!platter_check(target->survey, &target->settings, report, &target->change, &target->error))
        return false;
    const bool repairing = cli_has(call, OPT_REPAIR) && target->change.plan.steps.count > 0;
    if (repairing && (!cli_target_commit(target, false) ||
                      (!cli_has(call, OPT_DRY_RUN) && !check_again(target, report))))
        return false;
    platter_notes lines = {0};
    if (cli_has(call, OPT_JSON))
        report_json(report, repairing ? &target->change.notes : &lines);
    else
        platter_report_lines(report, &lines);
    for (size_t i = 0; i < lines.lines.count; i++)
        cli_print("%s", lines.lines.items[i].text);
    platter_notes_free(&lines);
    return true;
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_report report = {0};
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    const int status = cli_target_finish(
        &target, cli_target_open(&target, cli_has(call, OPT_REPAIR) ? CLI_WRITE : CLI_READ) &&
                     check(&target, &report));
    const bool faulty = report.findings.faults > 0;
    platter_report_free(&report);
    return status == EXIT_DONE && faulty ? EXIT_FAULTS : status;
}

const cli_command cli_check = {
    "check",
    "DISK",
    1,
    1,
    N_("Look for faults in the table, the volumes and the boot chain"),
    "platter check --repair dos.img",
    CLI_OPTIONS(OPT_REPAIR, CLI_GEOMETRY, OPT_SECTOR_SIZE, OPT_CODEPAGE, CLI_WRITING),
    run};
