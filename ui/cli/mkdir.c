/* platter mkdir */
#include "base/common.h"
#include "cli/target.h"

static int run(const cli_call *call)
{
    return cli_change_files(call,
                            &(platter_request){PLATTER_DO_MAKE_FOLDER, .paths = call->arguments + 1,
                                               .path_count = call->argument_count - 1});
}

const cli_command cli_mkdir = {"mkdir",
                               "DISK PATH...",
                               2,
                               SIZE_MAX,
                               N_("Make folders, and any that are missing above them"),
                               "platter mkdir card.img /EFI/BOOT",
                               CLI_OPTIONS(CLI_FILES, CLI_WRITING),
                               run};
