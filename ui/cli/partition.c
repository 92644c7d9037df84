/* platter add, delete and set */
#include "base/common.h"
#include "cli/target.h"

static bool check_figure(const char *text, const char *usual, platter_error *error)
{
    uint64_t bytes;
    return text == NULL || platter_extent_parse(text, usual, usual, &cli_any_disk, &bytes, error);
}

static int run_add(const cli_call *call)
{
    static const cli_option_id contents[] = {OPT_FS,   OPT_LABEL, OPT_OEM,       OPT_PRESET,
                                             OPT_FROM, OPT_DOS,   OPT_BOOT_CODE, OPT_BOOT_FILE};
    cli_target target;
    platter_request request = {PLATTER_DO_ADD,
                               .size = call->values[OPT_PARTITION_SIZE],
                               .start = call->values[OPT_START],
                               .type = call->values[OPT_TYPE],
                               .name = call->values[OPT_PARTITION_NAME],
                               .logical = cli_has(call, OPT_LOGICAL)};
    for (size_t i = 0; i < COUNT_OF(contents); i++)
        request.formats |= cli_has(call, contents[i]);
    if (!cli_target_init(&target, call) ||
        !cli_read_creation(call, &target.job.settings, &request.creation, &target.error) ||
        !cli_exclusive(call, OPT_START, OPT_MAKE_ROOM, &target.error) ||
        !check_figure(request.start, "first", &target.error) ||
        !check_figure(request.size, "max", &target.error))
        return cli_target_misuse(&target);
    return cli_target_run(&target, &request);
}

static int run_on_partition(const cli_call *call)
{
    cli_target target;
    const bool sets = call->command == &cli_set;
    if (!cli_target_init(&target, call) || !cli_require(call, OPT_PARTITION, &target.error) ||
        !cli_exclusive(call, OPT_FLAG, OPT_NO_FLAG, &target.error) ||
        (sets && !cli_has(call, OPT_TYPE) && !cli_has(call, OPT_FLAG) &&
         !cli_has(call, OPT_NO_FLAG) && !cli_has(call, OPT_PARTITION_NAME) &&
         !platter_fail(&target.error, _("%s needs %s"), "set",
                       "--type | --bootable | --no-bootable | --name")))
        return cli_target_misuse(&target);
    return cli_target_run(&target,
                          &(platter_request){sets ? PLATTER_DO_SET : PLATTER_DO_DELETE,
                                             .type = call->values[OPT_TYPE],
                                             .name = call->values[OPT_PARTITION_NAME],
                                             .clears_bootable = cli_has(call, OPT_NO_FLAG),
                                             .creation.bootable = cli_has(call, OPT_FLAG)});
}

const cli_command cli_add = {"add",
                             "DISK",
                             1,
                             1,
                             N_("Add a partition; with --fs, --label or --from, format it too"),
                             "platter add card.img --size 512M --fs ext4 --label data",
                             CLI_OPTIONS(OPT_PARTITION_SIZE, OPT_START, OPT_MAKE_ROOM, OPT_TYPE,
                                         OPT_LOGICAL, OPT_PARTITION_NAME, OPT_FS, OPT_LABEL,
                                         OPT_EXCLUDE, OPT_FROM, OPT_PRESET, OPT_BOOTABLE, OPT_DOS,
                                         OPT_TABLE, OPT_OEM, OPT_MBR_CODE, CLI_BOOT, CLI_GEOMETRY,
                                         OPT_ALIGN, OPT_SECTOR_SIZE, OPT_CODEPAGE, CLI_WRITING),
                             run_add};

const cli_command cli_delete = {
    "delete",
    "DISK",
    1,
    1,
    N_("Delete a partition; an extended one takes its logicals with it"),
    "platter delete card.img -p 2",
    CLI_OPTIONS(OPT_PARTITION, OPT_SECTOR_SIZE, CLI_WRITING),
    run_on_partition};

const cli_command cli_set = {"set",
                             "DISK",
                             1,
                             1,
                             N_("Change a partition's type, bootable flag or name"),
                             "platter set card.img -p 1 --type 0c --bootable",
                             CLI_OPTIONS(OPT_PARTITION, OPT_TYPE, OPT_FLAG, OPT_NO_FLAG,
                                         OPT_PARTITION_NAME, OPT_SECTOR_SIZE, CLI_WRITING),
                             run_on_partition};
