/* platter resize, move and convert */

#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"

static bool read_figure(const cli_call *call, platter_request *request, platter_error *error)
{
    const bool moves = call->command == &cli_move;
    const cli_option_id id = moves ? OPT_NEW_START : OPT_NEW_SIZE;
    const char *name = cli_options[id].name,
               *text = call->values[cli_has(call, OPT_BY) ? OPT_BY : id];
    uint64_t bytes;
    int64_t change;
    *(moves ? &request->start : &request->size) = text;
    request->is_relative = cli_has(call, OPT_BY);
    if (((moves || cli_has(call, OPT_MAKE_ROOM)) && !cli_require(call, OPT_PARTITION, error)) ||
        !cli_exclusive(call, id, OPT_BY, error))
        return false;
    if (text == NULL)
        return platter_fail(error, _("%s needs %s"), call->command->name,
                            platter_word_format("--%s | --by", name).text);
    if (request->is_relative)
        return platter_extent_parse_change(text, &cli_any_disk, &change, error);
    if (text[0] == '-')
        return platter_fail(error, _("--%s takes no minus sign; --by %s changes it by so much"),
                            name, text);
    if (!platter_extent_parse(text, moves ? "first" : "min", moves ? "last" : "max", &cli_any_disk,
                              &bytes, error))
        return false;
    if (text[strspn(text, " \t")] == '+')
        cli_tell(_("platter: %s: warning: --%s %s means exactly %s; --by %s would add so much"),
                 call->arguments[0], name, text, strchr(text, '+') + 1, text);
    return true;
}

static int run(const cli_call *call)
{
    cli_target target;
    const bool converts = call->command == &cli_convert;
    platter_request request = {.verb = converts ? PLATTER_DO_CONVERT : PLATTER_DO_RESHAPE};
    if (!cli_target_init(&target, call) ||
        !(converts ? cli_require(call, OPT_TABLE, &target.error)
                   : read_figure(call, &request, &target.error)) ||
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
    CLI_OPTIONS(OPT_PARTITION, OPT_NEW_SIZE, OPT_BY, OPT_MAKE_ROOM, CLI_GEOMETRY, OPT_ALIGN,
                OPT_SECTOR_SIZE, OPT_CODEPAGE, CLI_WRITING),
    run};

const cli_command cli_move = {"move",
                              "DISK",
                              1,
                              1,
                              N_("Move a partition with its data"),
                              "platter move card.img -p 2 --start last",
                              CLI_OPTIONS(OPT_PARTITION, OPT_NEW_START, OPT_BY, CLI_GEOMETRY,
                                          OPT_ALIGN, OPT_SECTOR_SIZE, CLI_WRITING),
                              run};

const cli_command cli_convert = {"convert",
                                 "DISK",
                                 1,
                                 1,
                                 N_("Turn an MBR into a GPT or back, keeping every partition"),
                                 "platter convert card.img --table gpt",
                                 CLI_OPTIONS(OPT_TABLE, CLI_GEOMETRY, OPT_SECTOR_SIZE, CLI_WRITING),
                                 run};
