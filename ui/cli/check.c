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

/* The report after a repair is of what is really there. */
static bool check_again(cli_target *target, platter_report *report)
{
    const platter_survey *survey = platter_job_result(&target->job, &target->error);
    platter_report_free(report);
    return survey != NULL && platter_check(survey, &target->job.settings, report, &target->error);
}

static bool check(cli_target *target, platter_report *report)
{
    const cli_call *call = target->call;
    target->has_report = true;
    if (!(cli_has(call, OPT_REPAIR)
              ? cli_target_plan(target, &(platter_request){PLATTER_DO_REPAIR, .report = report})
              : cli_target_read(target) && platter_check(target->job.survey, &target->job.settings,
                                                         report, &target->error)))
        return false;
    const bool repairing = cli_has(call, OPT_REPAIR) && report->has_repairs;
    if (repairing &&
        !(cli_target_commit(target) && (target->job.dry_run || check_again(target, report))))
        return false;
    platter_notes lines = {0};
    if (cli_has(call, OPT_JSON))
        report_json(report, repairing ? &target->job.notes : &lines);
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
    const int status = cli_target_finish(&target, check(&target, &report));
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
