/* platter flash and save */
#include "platter/job/flash.h"

#include <sys/stat.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"
#include "cli/target.h"

static const char *const modes[] = {"auto", "raw", "files"};

static bool read_mode(const cli_call *call, platter_flash *job, platter_error *error)
{
    const char *text = call->values[OPT_MODE];
    while (text != NULL && !platter_text_same(text, modes[job->mode]))
        if (job->mode++ == PLATTER_FLASH_FILES)
            return platter_fail(error, _("'%s' is not a mode; choose auto, raw or files"), text);
    return job->mode != PLATTER_FLASH_FILES || job->bmap_path == NULL ||
           platter_fail(error, _("%s is not available for %s"), "--bmap", "--mode files");
}

static void report_flash(json *out, const void *context)
{
    const platter_flash *job = context;
    json_text(out, "mode", modes[job->mode]);
    json_flag(out, "verified", job->mode == PLATTER_FLASH_RAW && job->verify && !job->dry_run);
    if (job->mode == PLATTER_FLASH_RAW)
        json_number(out, "written_bytes", platter_download_stream(job->download)->written_bytes);
    else
        json_flag(out, "boots_uefi", platter_format_has_efi_loader(job->creation.recipe.source));
}

static bool flash(cli_target *target, platter_flash *job)
{
    struct stat status;
    uint64_t size_bytes = 0;
    const bool is_new = stat(target->name, &status) == 0
                            ? S_ISREG(status.st_mode) && status.st_size == 0
                            : errno == ENOENT && strncmp(target->name, "/dev/", 5) != 0;
    /* Until there is something to clean up or to finish, a signal ends it at once. */
    job->watcher = cli_show_progress();
    const bool ok = platter_flash_open(job, target->name, &target->error) &&
                    (!is_new || platter_flash_size(job, target->name, &size_bytes, &target->error));
    cli_end_progress();
    target->has_report = true;
    if (!ok || !cli_target_open_or_create(target, size_bytes) ||
        !platter_flash_plan(job, &target->draft, target->survey, &target->change, &target->error) ||
        !cli_target_commit(target, false))
        return false;
    platter_notes lines = {0};
    char command[PATH_MAX];
    snprintf(command, sizeof command, "platter create %s", target->name);
    platter_flash_sum_up(job, command, &lines);
    for (size_t i = 0; i < lines.lines.count && !cli_has(target->call, OPT_JSON); i++)
        cli_print("%s", lines.lines.items[i].text);
    platter_notes_free(&lines);
    if (cli_has(target->call, OPT_JSON) && !cli_report_change(target, report_flash, job))
        return false;
    target->error = job->grow_error;
    return !job->grow_failed;
}

static int run_flash(const cli_call *call)
{
    cli_target target;
    platter_flash job = {.source = call->arguments[1],
                         .sha256 = call->values[OPT_SHA256],
                         .bmap_path = call->values[OPT_BMAP],
                         .verify = !cli_has(call, OPT_NO_VERIFY),
                         .grow = cli_has(call, OPT_GROW),
                         .dry_run = cli_has(call, OPT_DRY_RUN),
                         .settings = &target.settings};
    if (!cli_target_init(&target, call) || !read_mode(call, &job, &target.error))
        return cli_target_misuse(&target);
    const int status = cli_target_finish(&target, flash(&target, &job));
    platter_flash_close(&job);
    return status;
}

static bool save(cli_target *target)
{
    const cli_call *call = target->call;
    platter_notes *notes = &target->change.notes;
    struct stat status;
    platter_saving job = {.path = call->arguments[1],
                          .number = target->partition,
                          .shrink = cli_has(call, OPT_SHRINK),
                          .dry_run = cli_has(call, OPT_DRY_RUN),
                          .settings = &target->settings};
    if (!job.dry_run && stat(job.path, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size > 0 && !cli_confirm_replacing(call, job.path, &target->error))
        return false;
    job.watcher = cli_watch(NULL);
    const bool ok = platter_job_save(&job, target->survey, notes, &target->error);
    cli_end_progress();
    cli_tell_warnings(target->name, notes, 0);
    if (ok && cli_has(call, OPT_JSON)) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_flag(&out, "dry_run", job.dry_run);
        json_notes(&out, "actions", notes, PLATTER_NOTE_ACTION);
        json_notes(&out, "warnings", notes, PLATTER_NOTE_WARNING);
        json_number(&out, "image_bytes", job.image_bytes);
        json_number(&out, "read_bytes", job.read_bytes);
        json_number(&out, "file_bytes", job.file_bytes);
        json_close(&out, '}');
    } else if (ok) {
        for (size_t i = 0; i < notes->lines.count; i++)
            if (notes->lines.items[i].kind == PLATTER_NOTE_ACTION)
                cli_print("%s", notes->lines.items[i].text);
        cli_print(job.dry_run ? _("%s: dry run, so nothing was written") : _("%s: done"), job.path);
    }
    return ok;
}

static int run_save(const cli_call *call)
{
    return cli_run_on_disk(call, CLI_READ, save);
}

const cli_command cli_flash = {
    "flash",
    "DISK SOURCE",
    2,
    2,
    N_("Put an ISO or an image on a disk, and verify it"),
    "platter flash /dev/sdX raspios.img.xz --grow",
    CLI_OPTIONS(OPT_MODE, OPT_SHA256, OPT_BMAP, OPT_NO_VERIFY, OPT_GROW, CLI_WRITING),
    run_flash};

const cli_command cli_save = {
    "save",
    "DISK FILE",
    2,
    2,
    N_("Copy a disk to an image; .zst, .xz, .gz or .bz2 compresses it"),
    "platter save /dev/sdX backup.img.zst",
    CLI_OPTIONS(OPT_PARTITION, OPT_SHRINK, OPT_SECTOR_SIZE, OPT_DRY_RUN, OPT_YES, OPT_JSON),
    run_save};
