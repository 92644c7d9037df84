/* platter get */
#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"
#include "platter/job/copy.h"

static bool get(cli_target *target, platter_files *files)
{
    const char *to = target->call->arguments[2];
    platter_notes *problems = &target->job.notes;
    platter_paths paths = {0}, folder = {0};
    bool ok = platter_job_match(files, target->call->arguments[1], &paths, &target->error) &&
              platter_paths_add(&folder, to, paths.count > 1 && strcmp(to, "-") != 0 ? "/" : "",
                                &target->error);
    for (size_t i = 0; folder.count > 0 && i < paths.count; i++) {
        platter_error failure;
        if (platter_job_get(files, target->job.disk, paths.items[i], folder.items[0], problems,
                            &failure))
            continue;
        if (!ok)
            platter_notes_add(problems, PLATTER_NOTE_WARNING, "%s", target->error.message);
        target->error = failure;
        ok = false;
    }
    platter_paths_free(&paths);
    platter_paths_free(&folder);
    cli_tell_warnings(target->job.name, &target->job.notes, 0);
    return ok;
}

static int run(const cli_call *call)
{
    return cli_read_files(call, get);
}

const cli_command cli_get = {"get",
                             "DISK PATH DEST",
                             3,
                             3,
                             N_("Copy a file or a folder out; a DEST of - is standard output"),
                             "platter get card.img /config.txt -",
                             CLI_OPTIONS(CLI_FILES),
                             run};
