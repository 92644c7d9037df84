/* platter boot */
#include "base/common.h"
#include "cli/target.h"

static int run(const cli_call *call)
{
    cli_target target;
    platter_request request = {PLATTER_DO_BOOT,
                               .creation = {.bootable = cli_has(call, OPT_BOOTABLE),
                                            .mbr_path = call->values[OPT_MBR_CODE],
                                            .recipe.options.oem = call->values[OPT_OEM]}};
    if (!cli_target_init(&target, call) ||
        !cli_read_boot_choice(call, &request.creation.recipe.boot, &target.error) ||
        !cli_exclusive(call, OPT_DOS, OPT_OEM, &target.error))
        return cli_target_misuse(&target);
    return cli_target_run(&target, &request);
}

const cli_command cli_boot = {
    "boot",
    "DISK",
    1,
    1,
    N_("Install boot code; without options, as with --bootable"),
    "platter boot os.img --boot-file KERNEL.BIN",
    CLI_OPTIONS(OPT_BOOTABLE, OPT_DOS, OPT_MBR_CODE, CLI_BOOT, OPT_OEM, CLI_FILES, CLI_WRITING),
    run};
