/* platter resize, move and convert */

#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"

static bool check_figures(const cli_call *call, const platter_request *request,
                          platter_error *error)
{
    uint64_t bytes;
    if (call->command == &cli_move)
        return cli_require(call, OPT_PARTITION, error) && cli_require(call, OPT_NEW_START, error) &&
               platter_extent_parse(request->start, "first", "last", &cli_any_disk, &bytes, error);
    return call->command == &cli_resize
               ? cli_require(call, OPT_NEW_SIZE, error) &&
                     platter_extent_parse(request->size, "min", "max", &cli_any_disk, &bytes, error)
               : cli_require(call, OPT_TABLE, error);
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_request request = {
        call->command == &cli_convert ? PLATTER_DO_CONVERT : PLATTER_DO_RESHAPE,
        .size = call->values[OPT_NEW_SIZE], .start = call->values[OPT_NEW_START]};
    if (!cli_target_init(&target, call) || !check_figures(call, &request, &target.error) ||
        !cli_read_table(call, false, &request.creation.table, &target.error))
        return cli_target_misuse(&target);
    const bool ok = cli_target_plan(&target, &request);
    if (ok && target.job.notes.lines.count == 0 && !cli_has(call, OPT_JSON))
        cli_print(_("It is so already."));
    return cli_target_finish(&target, ok && cli_target_commit(&target));
}

const cli_command cli_resize = {
    "resize",
    "DISK",
    1,
    1,
    N_("Resize a partition with its volume; without -p, the image itself"),
    "platter resize pi.img -p 2 --size max",
    CLI_OPTIONS(OPT_PARTITION, OPT_NEW_SIZE, CLI_GEOMETRY, OPT_ALIGN, OPT_SECTOR_SIZE, OPT_CODEPAGE,
                CLI_WRITING),
    run};

const cli_command cli_move = {"move",
                              "DISK",
                              1,
                              1,
                              N_("Move a partition with its data"),
                              "platter move card.img -p 2 --start last",
                              CLI_OPTIONS(OPT_PARTITION, OPT_NEW_START, CLI_GEOMETRY, OPT_ALIGN,
                                          OPT_SECTOR_SIZE, CLI_WRITING),
                              run};

const cli_command cli_convert = {"convert",
                                 "DISK",
                                 1,
                                 1,
                                 N_("Turn an MBR into a GPT or back, keeping every partition"),
                                 "platter convert card.img --table gpt",
                                 CLI_OPTIONS(OPT_TABLE, CLI_GEOMETRY, OPT_SECTOR_SIZE, CLI_WRITING),
                                 run};
