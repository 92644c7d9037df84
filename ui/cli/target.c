#include "cli/target.h"

#include <sys/stat.h>

#include "base/common.h"
#include "cli/output.h"

bool cli_target_init(cli_target *target, const cli_call *call)
{
    memset(target, 0, sizeof *target);
    target->call = call;
    target->name = call->argument_count > 0 ? call->arguments[0] : NULL;
    platter_error *error = &target->error;
    return cli_read_settings(call, &target->settings, error) &&
           cli_read_number(call, OPT_PARTITION, 10, 1, UINT16_MAX, &target->partition, error) &&
           cli_read_number(call, OPT_SECTOR_SIZE, 10, 1, UINT32_MAX, &target->sector_bytes,
                           error) &&
           (target->sector_bytes == 0 ||
            platter_disk_check_sector_size(target->sector_bytes, error));
}

bool cli_target_load_dos(cli_target *target, platter_boot_choice *choice)
{
    const char *path = target->call->values[OPT_DOS];
    return path == NULL || (choice->dos = target->dos =
                                platter_dos_load(path, &target->settings, &target->error)) != NULL;
}

static platter_open_options open_options(const cli_target *target, cli_access access)
{
    const bool writes = access == CLI_WRITE && !cli_has(target->call, OPT_DRY_RUN);
    return (platter_open_options){.mode = writes ? PLATTER_OPEN_WRITE : PLATTER_OPEN_READ,
                                  .sector_bytes = target->sector_bytes};
}

bool cli_target_survey(cli_target *target, platter_disk *through)
{
    if (through == NULL ||
        (target->survey = platter_survey_take(through, &target->settings, &target->error)) == NULL)
        return false;
    target->disk->sector_bytes = through->sector_bytes;
    target->survey->disk = target->disk;
    platter_draft_init(&target->draft, target->survey);
    platter_change_init(&target->change, target->disk);
    return true;
}

bool cli_target_open(cli_target *target, cli_access access)
{
    const platter_open_options options = open_options(target, access);
    target->disk = platter_disk_open(target->name, &options, &target->error);
    return cli_target_survey(target, target->disk);
}

bool cli_target_open_or_create(cli_target *target, uint64_t size_bytes)
{
    struct stat status;
    const platter_open_options options = open_options(target, CLI_WRITE);
    const bool exists = lstat(target->name, &status) == 0 || errno != ENOENT;
    if (!exists && size_bytes == 0 && strncmp(target->name, "/dev/", 5) != 0)
        return platter_fail(&target->error, _("there is no such image; add --size to create it"));
    target->disk = exists ? platter_disk_open(target->name, &options, &target->error)
                          : platter_disk_create(target->name, size_bytes, &options, &target->error);
    if (target->disk == NULL)
        return false;
    /* An image that starts afresh does not inherit the sector size of what was in it. */
    const uint32_t sector_bytes = target->disk->sector_bytes;
    if (!cli_target_survey(target, target->disk))
        return false;
    if (size_bytes == 0)
        return true;
    target->disk->sector_bytes = sector_bytes;
    return platter_draft_renew(&target->draft, size_bytes, &target->settings, &target->error);
}

bool cli_target_commit_draft(cli_target *target)
{
    return platter_draft_plan(&target->draft, target->survey, &target->settings, &target->change,
                              &target->error) &&
           cli_target_commit(target, false);
}

int cli_target_finish(cli_target *target, bool ok)
{
    const platter_notes *notes = &target->change.notes;
    for (size_t i = 0; i < notes->lines.count && !ok; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_OBSTACLE)
            cli_tell("platter: %s", notes->lines.items[i].text);
    platter_change_free(&target->change);
    platter_dos_free(target->dos);
    platter_draft_free(&target->draft);
    platter_survey_free(target->survey);
    ok = platter_disk_close(target->disk, ok ? &target->error : NULL) && ok;
    return ok ? EXIT_DONE : cli_fail(target->name, &target->error);
}

int cli_target_misuse(const cli_target *target)
{
    return cli_misuse(target->call->command->name, &target->error);
}

int cli_run_on_disk(const cli_call *call, cli_access access, bool (*act)(cli_target *target))
{
    cli_target target;
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    return cli_target_finish(&target, cli_target_open(&target, access) && act(&target));
}

int cli_run_on_files(const cli_call *call, cli_access access,
                     bool (*act)(cli_target *target, platter_files *files))
{
    cli_target target;
    platter_place place;
    platter_files *files = NULL;
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    platter_undo_store store;
    const bool found =
        cli_target_open(&target, access) &&
        platter_survey_choose(target.survey, target.partition, &place, &target.error);
    if (found && access == CLI_WRITE &&
        platter_undo_store_init(&store, &platter_survey_guide, &target.error))
        platter_change_spare_history(&target.change, &store, &target.settings.stamp);
    if (found)
        files = platter_place_open(target.survey, &place, &target.settings,
                                   access == CLI_WRITE ? &target.change : NULL, &target.error);
    platter_files_warn_into(files, &target.change.notes);
    const bool ok = files != NULL && act(&target, files);
    platter_files_close(files);
    return cli_target_finish(&target,
                             ok && (access == CLI_READ || cli_target_commit(&target, true)));
}
