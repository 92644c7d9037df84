/* platter put */
#include "base/common.h"
#include "cli/target.h"

static int run(const cli_call *call)
{
    return cli_change_files(call,
                            &(platter_request){PLATTER_DO_PUT, .paths = call->arguments + 1,
                                               .path_count = call->argument_count - 2,
                                               .to = call->arguments[call->argument_count - 1]});
}

const cli_command cli_put = {"put",
                             "DISK SOURCE... PATH",
                             3,
                             SIZE_MAX,
                             N_("Copy files or folders in; a PATH that ends in / is a folder"),
                             "platter put card.img kernel.bin config.txt /boot/",
                             CLI_OPTIONS(OPT_EXCLUDE, CLI_FILES, CLI_WRITING),
                             run};
