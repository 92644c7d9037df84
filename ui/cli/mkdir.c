/* platter mkdir */
#include "base/common.h"
#include "cli/target.h"

static bool make_folders(cli_target *target, platter_files *files)
{
    const cli_call *call = target->call;
    for (size_t i = 1; i < call->argument_count; i++) {
        if (!platter_files_make_folder(files, call->arguments[i], &target->error))
            return false;
        platter_notes_add(&target->change.notes, PLATTER_NOTE_ACTION, _("Make the folder %s"),
                          call->arguments[i]);
    }
    return platter_files_finish(files, &target->error);
}

static int run(const cli_call *call)
{
    return cli_run_on_files(call, CLI_WRITE, make_folders);
}

const cli_command cli_mkdir = {"mkdir",
                               "DISK PATH...",
                               2,
                               SIZE_MAX,
                               N_("Make folders, and any that are missing above them"),
                               "platter mkdir card.img /EFI/BOOT",
                               CLI_OPTIONS(CLI_FILES, CLI_WRITING),
                               run};
