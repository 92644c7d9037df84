/* platter add, delete and set */
#include "base/common.h"
#include "cli/target.h"
#include "platter/job/reshape.h"
#include "platter/table/type.h"

/* Leaves 0 if the option is absent, or is the word for the default. */
static bool read_sectors(const cli_call *call, cli_option_id id, const char *usual,
                         const platter_disk *disk, uint64_t *sectors, platter_error *error)
{
    uint64_t bytes = PLATTER_MOST;
    if (cli_has(call, id) &&
        !platter_extent_parse(call->values[id], usual, usual, disk, &bytes, error))
        return false;
    *sectors = bytes != PLATTER_MOST ? bytes / disk->sector_bytes : 0;
    return true;
}

static bool read_extent(const cli_call *call, const platter_disk *disk, platter_addition *addition,
                        platter_error *error)
{
    return read_sectors(call, OPT_START, "first", disk, &addition->start_lba, error) &&
           read_sectors(call, OPT_PARTITION_SIZE, "max", disk, &addition->sector_count, error);
}

static bool add(cli_target *target, const platter_creation *creation)
{
    static const cli_option_id contents[] = {OPT_FS,   OPT_LABEL, OPT_OEM,       OPT_PRESET,
                                             OPT_FROM, OPT_DOS,   OPT_BOOT_CODE, OPT_BOOT_FILE};
    const cli_call *call = target->call;
    const platter_table *table = &target->draft.table;
    const platter_table_kind kind = table->kind != PLATTER_TABLE_NONE ? table->kind
                                    : creation->has_table
                                        ? creation->table
                                        : platter_table_usual_kind(table->disk_sectors);
    platter_addition addition = {.logical = cli_has(call, OPT_LOGICAL),
                                 .name = call->values[OPT_PARTITION_NAME]};
    for (size_t i = 0; i < COUNT_OF(contents); i++)
        addition.formats |= cli_has(call, contents[i]);
    return read_extent(call, target->disk, &addition, &target->error) &&
           (!cli_has(call, OPT_TYPE) ||
            platter_type_parse(kind, call->values[OPT_TYPE], &addition.type, &target->error)) &&
           platter_creation_add(creation, &addition, &target->draft, target->survey,
                                &target->settings, &target->change.notes, &target->error) &&
           cli_target_commit_draft(target);
}

static int run_add(const cli_call *call)
{
    cli_target target;
    platter_creation creation;
    if (!cli_target_init(&target, call) ||
        !cli_read_creation(call, &target.settings, &creation, &target.error) ||
        !read_extent(call, &cli_any_disk, &(platter_addition){0}, &target.error))
        return cli_target_misuse(&target);
    return cli_target_finish(&target, cli_target_load_dos(&target, &creation.recipe.boot) &&
                                          cli_target_open(&target, CLI_WRITE) &&
                                          add(&target, &creation));
}

static bool check_listed(cli_target *target)
{
    platter_place place;
    return platter_table_find(&target->draft.table, target->partition) != NULL ||
           platter_survey_choose(target->survey, target->partition, &place, &target->error);
}

static bool delete (cli_target *target)
{
    if (!check_listed(target))
        return false;
    platter_draft_remove(&target->draft, target->partition);
    return cli_target_commit_draft(target);
}

static bool set(cli_target *target)
{
    const cli_call *call = target->call;
    platter_table *table = &target->draft.table;
    platter_type type;
    if (!check_listed(target) ||
        (cli_has(call, OPT_TYPE) &&
         !(platter_type_parse(table->kind, call->values[OPT_TYPE], &type, &target->error) &&
           platter_table_set_type(table, target->partition, type, &target->error))) ||
        (cli_has(call, OPT_PARTITION_NAME) &&
         !platter_table_set_name(table, target->partition, call->values[OPT_PARTITION_NAME],
                                 &target->error)))
        return false;
    if (cli_has(call, OPT_FLAG) || cli_has(call, OPT_NO_FLAG))
        platter_table_set_bootable(table, target->partition, cli_has(call, OPT_FLAG));
    return cli_target_commit_draft(target);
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
    return cli_target_finish(&target, cli_target_open(&target, CLI_WRITE) &&
                                          (sets ? set(&target) : delete (&target)));
}

const cli_command cli_add = {"add",
                             "DISK",
                             1,
                             1,
                             N_("Add a partition; with --fs, --label or --from, format it too"),
                             "platter add card.img --size 512M --fs ext4 --label data",
                             CLI_OPTIONS(OPT_PARTITION_SIZE, OPT_START, OPT_TYPE, OPT_LOGICAL,
                                         OPT_PARTITION_NAME, OPT_FS, OPT_LABEL, OPT_EXCLUDE,
                                         OPT_FROM, OPT_PRESET, OPT_BOOTABLE, OPT_DOS, OPT_TABLE,
                                         OPT_OEM, OPT_MBR_CODE, CLI_BOOT, CLI_GEOMETRY, OPT_ALIGN,
                                         OPT_SECTOR_SIZE, OPT_CODEPAGE, CLI_WRITING),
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
