/* platter rm */
#include "base/common.h"
#include "cli/target.h"

static bool remove_paths(cli_target *target, platter_files *files)
{
    const cli_call *call = target->call;
    for (size_t i = 1; i < call->argument_count; i++) {
        if (!platter_files_remove(files, call->arguments[i], cli_has(call, OPT_RECURSIVE),
                                  &target->error))
            return false;
        platter_notes_add(&target->change.notes, PLATTER_NOTE_ACTION, _("Remove %s"),
                          call->arguments[i]);
    }
    return platter_files_finish(files, &target->error);
}

static int run(const cli_call *call)
{
    return cli_run_on_files(call, CLI_WRITE, remove_paths);
}

const cli_command cli_rm = {"rm",
                            "DISK PATH...",
                            2,
                            SIZE_MAX,
                            N_("Remove files or folders"),
                            "platter rm -r card.img /old",
                            CLI_OPTIONS(OPT_RECURSIVE, CLI_FILES, CLI_WRITING),
                            run};
