/* platter put */
#include "base/common.h"
#include "cli/target.h"
#include "platter/job/copy.h"

static bool put(cli_target *target, platter_files *files)
{
    const cli_call *call = target->call;
    return platter_plan_put(files, call->arguments + 1, call->argument_count - 2,
                            call->arguments[call->argument_count - 1], target->settings.excludes,
                            &target->change, &target->error);
}

static int run(const cli_call *call)
{
    return cli_run_on_files(call, CLI_WRITE, put);
}

const cli_command cli_put = {"put",
                             "DISK SOURCE... PATH",
                             3,
                             SIZE_MAX,
                             N_("Copy files or folders in; a PATH that ends in / is a folder"),
                             "platter put card.img kernel.bin config.txt /boot/",
                             CLI_OPTIONS(OPT_EXCLUDE, CLI_FILES, CLI_WRITING),
                             run};
