/* platter wipe */
#include "base/common.h"
#include "cli/target.h"

static int run(const cli_call *call)
{
    cli_target target;
    if (!cli_target_init(&target, call))
        return cli_target_misuse(&target);
    return cli_target_run(
        &target, &(platter_request){PLATTER_DO_WIPE, .wipes_all = cli_has(call, OPT_WIPE_ALL)});
}

const cli_command cli_wipe = {
    "wipe",
    "DISK",
    1,
    1,
    N_("Erase every signature, or with --all every byte"),
    "platter wipe /dev/sdX",
    CLI_OPTIONS(OPT_PARTITION, OPT_WIPE_ALL, OPT_SECTOR_SIZE, CLI_WRITING),
    run};
