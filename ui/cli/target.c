#include "cli/target.h"

#include <unistd.h>

#include "base/common.h"
#include "cli/output.h"

bool cli_target_init(cli_target *target, const cli_call *call)
{
    platter_job *job = &target->job;
    platter_error *error = &target->error;
    const bool dry_run = cli_has(call, OPT_DRY_RUN);
    *target = (cli_target){.call = call,
                           .job = {.name = call->argument_count > 0 ? call->arguments[0] : NULL,
                                   .opening.mode = dry_run ? PLATTER_OPEN_READ : PLATTER_OPEN_WRITE,
                                   .opening.online = cli_has(call, OPT_ONLINE),
                                   .dry_run = dry_run,
                                   .no_undo = cli_has(call, OPT_NO_UNDO),
                                   .no_verify = cli_has(call, OPT_NO_VERIFY),
                                   .unmounts = cli_has(call, OPT_UNMOUNT),
                                   .assumes_yes = cli_has(call, OPT_YES) || call->as_mkfs_fat,
                                   .watcher = cli_show_progress(),
                                   .confirm = cli_confirm,
                                   .context = target}};
    return cli_read_settings(call, &job->settings, error) &&
           cli_read_number(call, OPT_PARTITION, 10, 1, UINT16_MAX, &target->partition, error) &&
           cli_read_number(call, OPT_SECTOR_SIZE, 10, 1, UINT32_MAX, &job->opening.sector_bytes,
                           error) &&
           (job->opening.sector_bytes == 0 ||
            platter_disk_check_sector_size(job->opening.sector_bytes, error));
}

static bool says_when_done(const cli_target *target)
{
    const platter_job *job = &target->job;
    return (job->opening.mode != PLATTER_OPEN_READ || job->is_for_saving) && !job->dry_run &&
           !cli_has(target->call, OPT_JSON) && !target->call->as_mkfs_fat &&
           !target->fills_output && (!target->is_quiet || job->unmounts || isatty(STDOUT_FILENO));
}

static bool takes(const cli_command *command, cli_option_id wanted)
{
    const cli_option_id *option = command->options;
    while (*option != wanted && *option != OPT_END)
        option++;
    return *option == wanted;
}

int cli_target_finish(cli_target *target, bool ok)
{
    const platter_notes *notes = &target->job.notes;
    cli_end_progress();
    for (size_t i = 0; i < notes->lines.count && !ok; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_OBSTACLE)
            cli_tell("platter: %s", notes->lines.items[i].text);
    if (!ok && target->job.disk == NULL && target->job.can_go_online &&
        takes(target->call->command, OPT_ONLINE))
        platter_error_advise(&target->error, _("or add --online to work beside it"));
    const bool can_pull_out =
        ok && says_when_done(target) && platter_job_can_pull_out(&target->job);
    ok = platter_job_close(&target->job, ok ? &target->error : NULL) && ok;
    if (ok && can_pull_out)
        cli_print(_("It is safe to pull out %s now, unless the desktop mounts it again."),
                  target->job.name);
    return ok ? EXIT_DONE : cli_fail(target->job.name, &target->error);
}

int cli_target_misuse(const cli_target *target)
{
    return cli_misuse(target->call->command->name, &target->error);
}

int cli_target_run(cli_target *target, platter_request *request)
{
    return cli_target_finish(target, cli_target_plan(target, request) && cli_target_commit(target));
}

int cli_change_files(const cli_call *call, platter_request *request)
{
    cli_target target;
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    target.is_quiet = true;
    return cli_target_run(&target, request);
}

bool cli_target_read(cli_target *target)
{
    target->job.opening.mode = PLATTER_OPEN_READ;
    return platter_job_open(&target->job, &target->error);
}

int cli_read_disk(const cli_call *call, bool (*act)(cli_target *target))
{
    cli_target target;
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    return cli_target_finish(&target, cli_target_read(&target) && act(&target));
}

int cli_read_files(const cli_call *call, bool (*act)(cli_target *target, platter_files *files))
{
    cli_target target;
    platter_job *job = &target.job;
    platter_place place;
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    platter_files *files =
        cli_target_read(&target) &&
                platter_survey_choose(job->survey, target.partition, &place, &target.error)
            ? platter_place_open(job->survey, &place, &job->settings, NULL, &target.error)
            : NULL;
    platter_files_warn_into(files, &job->notes);
    const bool ok = files != NULL && act(&target, files);
    platter_files_close(files);
    return cli_target_finish(&target, ok);
}
