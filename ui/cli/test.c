/* platter test */
#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"

static void report(const platter_job *job, const platter_card_test *test)
{
    static const char *const results[] = {"sound", "drops", "wraps", "unreadable"};
    json out = {0};
    json_open(&out, NULL, '{');
    json_flag(&out, "dry_run", job->dry_run);
    json_notes(&out, "warnings", &job->notes, PLATTER_NOTE_WARNING);
    json_flag(&out, "full", test->is_full);
    json_number(&out, "size_bytes", test->size_bytes);
    json_number(&out, "cache_bytes", test->cache_bytes);
    if (!job->dry_run) {
        json_text(&out, "result", results[test->fault]);
        json_number(&out, "real_bytes", test->real_bytes);
        json_number(&out, "read_bytes_per_second", test->read_rate);
        json_number(&out, "write_bytes_per_second", test->write_rate);
    }
    json_close(&out, '}');
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_job *job = &target.job;
    platter_card_test test = {.is_full = cli_has(call, OPT_FULL)};
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    job->takes_bad_sectors = true;
    if (!platter_job_open(job, &target.error) || !platter_job_test(job, &test, &target.error))
        return cli_target_finish(&target, false);
    cli_end_progress();
    cli_tell_warnings(job->name, &job->notes, target.told);
    if (cli_has(call, OPT_JSON))
        report(job, &test);
    for (size_t i = 0; !cli_has(call, OPT_JSON) && i < job->notes.lines.count; i++)
        if (job->notes.lines.items[i].kind != PLATTER_NOTE_WARNING)
            cli_print("%s", job->notes.lines.items[i].text);
    if (job->dry_run && !cli_has(call, OPT_JSON))
        cli_print(_("%s: dry run, so nothing was written"), job->name);
    const int status = cli_target_finish(&target, true);
    return status == EXIT_DONE && test.fault != PLATTER_CARD_SOUND ? EXIT_FAULTS : status;
}

const cli_command cli_test = {
    "test",
    "DISK",
    1,
    1,
    N_("Tell whether a card is as large as it says, keeping its data"),
    "platter test /dev/sdX",
    CLI_OPTIONS(OPT_FULL, OPT_DRY_RUN, OPT_YES, OPT_UNMOUNT, OPT_NO_UNDO, OPT_JSON),
    run};
