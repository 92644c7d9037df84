/* platter get */
#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"
#include "platter/job/copy.h"

static bool get(cli_target *target, platter_files *files)
{
    const bool ok =
        platter_job_get(files, target->disk, target->call->arguments[1], target->call->arguments[2],
                        &target->change.notes, &target->error);
    cli_tell_warnings(target->name, &target->change.notes, 0);
    return ok;
}

static int run(const cli_call *call)
{
    return cli_run_on_files(call, CLI_READ, get);
}

const cli_command cli_get = {"get",
                             "DISK PATH DEST",
                             3,
                             3,
                             N_("Copy a file or a folder out; a DEST of - is standard output"),
                             "platter get card.img /config.txt -",
                             CLI_OPTIONS(CLI_FILES),
                             run};
