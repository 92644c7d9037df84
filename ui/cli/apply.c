/* platter apply */
#include <unistd.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"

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
    return cli_target_run(&target,
                          &(platter_request){PLATTER_DO_SCRIPT, .size = call->values[OPT_SIZE],
                                             .source = path, .appends = cli_has(call, OPT_APPEND)});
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
