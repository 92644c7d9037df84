/* platter apply */
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"
#include "platter/base/io.h"
#include "platter/table/script.h"

static bool apply_script(cli_target *target, const char *path, char *text)
{
    const char *size = target->call->values[OPT_SIZE];
    struct stat status;
    uint64_t size_bytes = 0;
    /* An image has no sector size of its own, so the script's counts. */
    if (target->sector_bytes == 0 && (stat(target->name, &status) != 0 || !S_ISBLK(status.st_mode)))
        target->sector_bytes = platter_script_sector_size(text);
    if (size != NULL && !platter_size_parse(size, MAX(target->sector_bytes, PLATTER_SECTOR_MIN), 0,
                                            &size_bytes, &target->error))
        return false;
    if (!cli_target_open_or_create(target, size_bytes))
        return false;
    if (!platter_draft_load_script(&target->draft, text,
                                   &(platter_script_options){&target->settings,
                                                             cli_has(target->call, OPT_APPEND),
                                                             &target->change.plan},
                                   &target->change.notes, &target->error))
        return strcmp(path, "-") != 0 && platter_fail_in(&target->error, "%s", path);
    return cli_target_commit_draft(target);
}

static int run(const cli_call *call)
{
    cli_target target;
    uint64_t size_bytes = 1;
    if (!cli_target_init(&target, call) ||
        !cli_exclusive(call, OPT_SIZE, OPT_APPEND, &target.error) ||
        (cli_has(call, OPT_SIZE) && !platter_size_parse(call->values[OPT_SIZE], PLATTER_SECTOR_MIN,
                                                        0, &size_bytes, &target.error)) ||
        (size_bytes == 0 && !platter_fail(&target.error, _("the size must not be 0"))))
        return cli_target_misuse(&target);
    const char *path = call->argument_count > 1 ? call->arguments[1] : "-";
    if (strcmp(path, "-") == 0 && isatty(STDIN_FILENO))
        cli_tell(_("Type the script, and end it with Ctrl-D."));
    char *text = platter_io_load_text(path, PLATTER_SCRIPT_MAX_BYTES, &target.error);
    const bool ok = text != NULL && apply_script(&target, path, text);
    free(text);
    return cli_target_finish(&target, ok);
}

const cli_command cli_apply = {
    "apply",
    "DISK [SCRIPT]",
    1,
    2,
    N_("Write the table and the volumes that an sfdisk script describes"),
    "echo 'size=64M, fs=fat32' | platter apply disk.img --size 1G",
    CLI_OPTIONS(OPT_EXCLUDE, OPT_SIZE, OPT_APPEND, OPT_OEM, CLI_GEOMETRY, OPT_ALIGN,
                OPT_SECTOR_SIZE, OPT_CODEPAGE, CLI_WRITING),
    run};
