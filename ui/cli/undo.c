/* platter undo */

#include <unistd.h>

#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"

static void report_steps(const platter_undo_steps *steps)
{
    json out = {0};
    json_open(&out, NULL, '{');
    json_open(&out, "history", '[');
    for (size_t i = 0; i < steps->count; i++) {
        const platter_undo_step *step = &steps->items[i];
        json_open(&out, NULL, '{');
        json_number(&out, "time", (uint64_t)step->time);
        json_text(&out, "description", step->description);
        json_text(&out, "state",
                  step->damaged    ? "damaged"
                  : step->finished ? "finished"
                                   : "interrupted");
        json_number(&out, "record_bytes", step->record_bytes);
        json_flag(&out, "out_of_reach", step->out_of_reach);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_close(&out, '}');
}

static bool list(cli_target *target)
{
    platter_undo_steps steps = {0};
    const bool ok = platter_job_history(&target->job, &steps, &target->error),
               as_json = cli_has(target->call, OPT_JSON);
    if (ok && as_json)
        report_steps(&steps);
    if (ok && !as_json && steps.count == 0)
        cli_tell(_("%s: there is nothing to undo"), target->job.name);
    for (size_t i = 0; ok && !as_json && i < steps.count; i++) {
        const platter_undo_step *step = &steps.items[i];

        if (step->damaged)
            cli_print("%3zu  %s", i + 1, _("a record that cannot be read"));
        else if (!step->finished && step->done_bytes == 0) /* a kill leaves no count */
            cli_print(_("%3zu  %s  %s (cut off)"), i + 1, platter_time_format(step->time).text,
                      step->description);
        else if (!step->finished)
            cli_print(_("%3zu  %s  %s (cut off after %s)"), i + 1,
                      platter_time_format(step->time).text, step->description,
                      platter_size_format(step->done_bytes).text);
        else
            cli_print(step->out_of_reach ? _("%3zu  %s  %s (out of reach)") : "%3zu  %s  %s", i + 1,
                      platter_time_format(step->time).text, step->description);
    }
    free(steps.items);
    return ok;
}

static bool undo(cli_target *target)
{
    const platter_notes *notes = &target->job.notes;
    cli_trap_signals();
    const bool ok =
        platter_job_undo(&target->job, cli_has(target->call, OPT_FORCE), &target->error);
    cli_end_progress();
    cli_tell_warnings(target->job.name, notes, target->told);
    if (!ok)
        return false;
    if (cli_has(target->call, OPT_JSON)) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_flag(&out, "dry_run", target->job.dry_run);
        json_notes(&out, "actions", notes, PLATTER_NOTE_ACTION);
        json_notes(&out, "warnings", notes, PLATTER_NOTE_WARNING);
        json_close(&out, '}');
        return true;
    }
    for (size_t i = 0; i < notes->lines.count; i++)
        if (notes->lines.items[i].kind != PLATTER_NOTE_WARNING)
            cli_print(notes->lines.items[i].kind == PLATTER_NOTE_LOSS ? _("Destroy %s") : "%s",
                      notes->lines.items[i].text);
    cli_print(target->job.dry_run ? _("%s: dry run, so nothing was written") : _("%s: done"),
              target->job.name);
    return true;
}

static bool forget(cli_target *target)
{
    const bool dry_run = cli_has(target->call, OPT_DRY_RUN);
    size_t count;
    if (!platter_job_forget(&target->job, &count, &target->error))
        return false;
    if (cli_has(target->call, OPT_JSON)) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_flag(&out, "dry_run", dry_run);
        json_number(&out, "forgotten", count);
        json_close(&out, '}');
        return true;
    }
    cli_print(P_("Delete %zu undo record", "Delete %zu undo records", count), count);
    cli_print(dry_run ? _("%s: dry run, so nothing was written") : _("%s: done"), target->job.name);
    return true;
}

static int run(const cli_call *call)
{
    cli_target target;
    if (!cli_target_init(&target, call) ||
        !cli_exclusive(call, OPT_LIST, OPT_FORCE, &target.error) ||
        !cli_exclusive(call, OPT_LIST, OPT_FORGET, &target.error) ||
        !cli_exclusive(call, OPT_FORCE, OPT_FORGET, &target.error))
        return cli_target_misuse(&target);
    const bool forgetting = cli_has(call, OPT_FORGET),
               gone = forgetting && access(target.job.name, F_OK) != 0 && errno == ENOENT;
    /* No look at the format: the disk may be in any state. */
    target.job.opening.raw = true;
    if (forgetting || cli_has(call, OPT_LIST))
        target.job.opening.mode = PLATTER_OPEN_READ;
    const bool opened = gone || platter_job_open(&target.job, &target.error);
    return cli_target_finish(&target, opened && (forgetting                ? forget(&target)
                                                 : cli_has(call, OPT_LIST) ? list(&target)
                                                                           : undo(&target)));
}

const cli_command cli_undo = {"undo",
                              "DISK",
                              1,
                              1,
                              N_("Take back the last change; again, the one before it"),
                              "platter undo card.img",
                              CLI_OPTIONS(OPT_LIST, OPT_FORCE, OPT_FORGET, OPT_DRY_RUN, OPT_YES,
                                          OPT_UNMOUNT, OPT_ONLINE, OPT_NO_VERIFY, OPT_JSON),
                              run};
