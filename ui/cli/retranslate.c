/* platter retranslate */
#include "base/common.h"
#include "cli/target.h"

static int run(const cli_call *call)
{
    cli_target target;
    if (!cli_target_init(&target, call) ||
        (!cli_has(call, OPT_GEOMETRY) && !cli_has(call, OPT_TRANSLATION) &&
         !platter_fail(&target.error, _("retranslate needs --geometry, --translation or both"))))
        return cli_target_misuse(&target);
    return cli_target_run(&target, &(platter_request){PLATTER_DO_GEOMETRY, .retranslates = true});
}

const cli_command cli_retranslate = {"retranslate",
                                     "DISK",
                                     1,
                                     1,
                                     N_("Rewrite every CHS field and BPB for another BIOS"),
                                     "platter retranslate dos.img --geometry 16/63",
                                     CLI_OPTIONS(CLI_GEOMETRY, OPT_SECTOR_SIZE, CLI_WRITING),
                                     run};
