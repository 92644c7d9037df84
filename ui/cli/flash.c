/* platter flash and save */

#include <sys/stat.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"
#include "cli/target.h"

static const char *const modes[] = {"auto", "raw", "files"};

static bool read_mode(const cli_call *call, platter_request *request, platter_error *error)
{
    const char *text = call->values[OPT_MODE];
    while (text != NULL && !platter_text_same(text, modes[request->mode]))
        if (request->mode++ == PLATTER_FLASH_FILES)
            return platter_fail(error, _("'%s' is not a mode; choose auto, raw or files"), text);
    if (cli_has(call, OPT_SHA256) && cli_has(call, OPT_CHECKSUM))
        return platter_fail(error, _("%s is not available for %s"), "--sha256", "--checksum");
    if ((request->only_used || request->fits) && request->bmap_path != NULL)
        return platter_fail(error, _("%s is not available for %s"),
                            request->fits ? "--fit" : "--used", "--bmap");
    return request->mode != PLATTER_FLASH_FILES || request->bmap_path == NULL ||
           platter_fail(error, _("%s is not available for %s"), "--bmap", "--mode files");
}

static void report_flash(json *out, const void *context)
{
    const platter_job *job = context;
    json_text(out, "mode", modes[job->flashed.mode]);
    json_notes(out, "source", &job->flashed.summary, PLATTER_NOTE_FACT);
    json_flag(out, "verified", job->flashed.verified);
    if (job->flashed.mode == PLATTER_FLASH_RAW)
        json_number(out, "written_bytes", job->flashed.written_bytes);
    json_flag(out, "boots_uefi", job->flashed.boots_uefi);
}

static bool flash(cli_target *target, platter_request *request)
{
    const platter_job *job = &target->job;
    const bool as_json = cli_has(target->call, OPT_JSON);
    target->has_report = target->hints_first = true;
    if (!cli_target_plan(target, request) || !cli_target_commit(target) ||
        (as_json && !cli_report_change(target, report_flash, job)))
        return false;
    for (size_t i = 0; i < job->flashed.summary.lines.count && !as_json; i++)
        cli_print("%s", job->flashed.summary.lines.items[i].text);
    target->error = job->flashed.shortfall;
    return !job->flashed.fell_short;
}

static int run_flash(const cli_call *call)
{
    cli_target target;
    platter_request request = {
        PLATTER_DO_FLASH,
        .source = call->arguments[1],
        .checksum = call->values[cli_has(call, OPT_SHA256) ? OPT_SHA256 : OPT_CHECKSUM],
        .only_sha256 = cli_has(call, OPT_SHA256),
        .bmap_path = call->values[OPT_BMAP],
        .member = call->values[OPT_MEMBER],
        .grows = cli_has(call, OPT_GROW),
        .fits = cli_has(call, OPT_FIT),
        .only_used = cli_has(call, OPT_USED)};
    if (!cli_target_init(&target, call) || !read_mode(call, &request, &target.error))
        return cli_target_misuse(&target);
    return cli_target_finish(&target, flash(&target, &request));
}

static bool save(cli_target *target)
{
    const cli_call *call = target->call;
    platter_notes *notes = &target->job.notes;
    struct stat status;
    platter_saving saving = {.path = call->arguments[1],
                             .number = target->partition,
                             .shrink = cli_has(call, OPT_SHRINK)};
    const bool dry_run = target->job.dry_run;
    void (*const say)(const char *, ...) = target->fills_output ? cli_tell : cli_print;
    if (!dry_run && !target->fills_output && stat(saving.path, &status) == 0 &&
        S_ISREG(status.st_mode) && status.st_size > 0 &&
        !cli_confirm_replacing(call, saving.path, &target->error))
        return false;
    cli_trap_signals();
    const bool ok = platter_job_save(&target->job, &saving, &target->error);
    cli_end_progress();
    cli_tell_warnings(target->job.name, notes, 0);
    if (ok && cli_has(call, OPT_JSON)) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_flag(&out, "dry_run", dry_run);
        json_notes(&out, "actions", notes, PLATTER_NOTE_ACTION);
        json_notes(&out, "warnings", notes, PLATTER_NOTE_WARNING);
        json_number(&out, "image_bytes", saving.image_bytes);
        json_number(&out, "read_bytes", saving.read_bytes);
        json_number(&out, "file_bytes", saving.file_bytes);
        json_number(&out, "unreadable_bytes", saving.unreadable_bytes);
        json_close(&out, '}');
    } else if (ok) {
        for (size_t i = 0; i < notes->lines.count; i++)
            if (notes->lines.items[i].kind == PLATTER_NOTE_ACTION)
                say("%s", notes->lines.items[i].text);
        if (saving.unreadable_bytes == 0 && !target->fills_output)
            cli_print(dry_run ? _("%s: dry run, so nothing was written") : _("%s: done"),
                      saving.path);
    }
    if (ok && saving.unreadable_bytes != 0)
        target->error = saving.shortfall;
    return ok && saving.unreadable_bytes == 0;
}

static int run_save(const cli_call *call)
{
    cli_target target;
    const bool is_stream = strcmp(call->arguments[1], "-") == 0;
    if (!cli_target_init(&target, call) ||
        (is_stream && cli_has(call, OPT_JSON) &&
         !platter_fail(&target.error, _("%s is not available for %s"), "--json",
                       _("standard output"))))
        return cli_target_misuse(&target);
    target.fills_output = is_stream && !target.job.dry_run;
    target.job.takes_bad_sectors = target.job.is_for_saving = true;
    return cli_target_finish(&target, cli_target_read(&target) && save(&target));
}

const cli_command cli_flash = {"flash",
                               "DISK SOURCE",
                               2,
                               2,
                               N_("Put an ISO or an image on a disk, and verify it"),
                               "platter flash /dev/sdX raspios.img.xz --grow",
                               CLI_OPTIONS(OPT_PARTITION, OPT_MODE, OPT_CHECKSUM, OPT_SHA256,
                                           OPT_MEMBER, OPT_BMAP, OPT_USED, OPT_GROW, OPT_FIT,
                                           OPT_CODEPAGE, CLI_WRITING),
                               run_flash};

const cli_command cli_save = {"save",
                              "DISK FILE",
                              2,
                              2,
                              N_("Copy a disk to an image; .zst, .xz, .gz or .bz2 compresses it"),
                              "platter save /dev/sdX backup.img.zst",
                              CLI_OPTIONS(OPT_PARTITION, OPT_SHRINK, OPT_SECTOR_SIZE, OPT_DRY_RUN,
                                          OPT_YES, OPT_UNMOUNT, OPT_JSON),
                              run_save};
