/* platter resize, move and convert */
#include "platter/job/reshape.h"

#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"

static bool read_figure(const cli_call *call, const platter_disk *disk, uint64_t *bytes,
                        platter_error *error)
{
    if (call->command == &cli_move)
        return cli_require(call, OPT_PARTITION, error) && cli_require(call, OPT_NEW_START, error) &&
               platter_extent_parse(call->values[OPT_NEW_START], "first", "last", disk, bytes,
                                    error);
    return call->command == &cli_resize ? cli_require(call, OPT_NEW_SIZE, error) &&
                                              platter_extent_parse(call->values[OPT_NEW_SIZE],
                                                                   "min", "max", disk, bytes, error)
                                        : cli_require(call, OPT_TABLE, error);
}

static bool reshape(cli_target *target, platter_table_kind kind)
{
    const cli_call *call = target->call;
    platter_planner job = {target->survey, &target->settings, cli_show_progress(), &target->change,
                           0};
    uint64_t bytes = 0;
    const bool ok =
        read_figure(call, target->disk, &bytes, &target->error) &&
        (call->command == &cli_convert ? platter_plan_convert(&job, kind, &target->error)
         : call->command == &cli_move
             ? platter_plan_move(&job, target->partition, bytes, &target->error)
         : target->partition != 0
             ? platter_plan_resize(&job, target->partition, bytes, &target->error)
             : platter_plan_resize_disk(&job, bytes, &target->error));
    cli_end_progress();
    if (ok && target->change.notes.lines.count == 0 && !cli_has(call, OPT_JSON))
        cli_print(_("It is so already."));
    return ok && cli_target_commit(target, false);
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_table_kind kind = PLATTER_TABLE_NONE;
    uint64_t bytes;
    if (!cli_target_init(&target, call) ||
        !read_figure(call, &cli_any_disk, &bytes, &target.error) ||
        !cli_read_table(call, false, &kind, &target.error))
        return cli_target_misuse(&target);
    return cli_target_finish(&target,
                             cli_target_open(&target, CLI_WRITE) && reshape(&target, kind));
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
