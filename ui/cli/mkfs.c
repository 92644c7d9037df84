/* platter mkfs, which takes the whole command line of mkfs.fat 4.2 */
#include "base/common.h"
#include "cli/target.h"

static bool read_numbers(const cli_call *call, platter_recipe *recipe, platter_error *error)
{
    platter_fs_options *options = &recipe->options;
    uint32_t media = 0;
    const struct {
        cli_option_id id;
        uint32_t least, most;
        uint32_t *value;
    } numbers[] = {
        {OPT_BACKUP, 0, UINT16_MAX, &options->backup_sector},
        {OPT_DRIVE, 0, UINT8_MAX, &options->drive},
        {OPT_FATS, 1, 4, &options->fat_count},
        {OPT_HIDDEN, 0, UINT32_MAX, &options->hidden_sectors},
        {OPT_MEDIA, 0xF0, 0xFF, &media},
        {OPT_ROOT_ENTRIES, 16, UINT16_MAX, &options->root_entries},
        {OPT_RESERVED, 1, UINT16_MAX, &options->reserved_sectors},
        {OPT_CLUSTER, 1, 65536, &options->cluster_sectors},
        {OPT_FAT_SECTOR_SIZE, 1, UINT32_MAX, &recipe->sector_bytes},
        {OPT_FAT_SECTORS, 1, 1 << 22, &options->fat_sectors},
    };
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (!cli_read_number(call, numbers[i].id, 0, numbers[i].least, numbers[i].most,
                             numbers[i].value, error))
            return false;
    options->media = (uint8_t)media;
    options->has_backup = cli_has(call, OPT_BACKUP);
    options->has_drive = cli_has(call, OPT_DRIVE);
    options->has_hidden = cli_has(call, OPT_HIDDEN);
    if (options->cluster_sectors != 0 && !is_power_of_two(options->cluster_sectors))
        return platter_fail(error, _("-s takes a power of two, not %u"), options->cluster_sectors);
    return recipe->sector_bytes == 0 || platter_disk_check_sector_size(recipe->sector_bytes, error);
}

/* Also as blkid prints it, with a dash. */
static bool read_serial(const cli_call *call, platter_fs_options *options, platter_error *error)
{
    const char *text = call->values[OPT_SERIAL];
    uint64_t serial = 0x1234ABCD; /* what mkfs.fat --invariant gives */
    options->has_serial = text != NULL || (cli_has(call, OPT_INVARIANT) &&
                                           platter_fs_traits_of(options->fs).takes_serial);
    if (text != NULL &&
        !platter_number_parse(strlen(text) == 9 && text[4] == '-'
                                  ? platter_word_format("%.4s%s", text, text + 5).text
                                  : text,
                              16, UINT32_MAX, &serial))
        return platter_fail(error, _("-i takes up to eight hex digits, not '%s'"), text);
    options->serial = (uint32_t)serial;
    return true;
}

static bool is_one_of(const char *text, const char *word)
{
    return platter_text_same(text, word) || (strlen(text) == 1 && (*text | 0x20) == *word);
}

static bool read_words(const cli_call *call, platter_recipe *recipe, platter_error *error)
{
    const char *bits = call->values[OPT_FAT_BITS], *variant = call->values[OPT_VARIANT],
               *mbr = call->values[OPT_FAKE_MBR];
    platter_fs fs = recipe->options.fs;
    if (bits != NULL && (!platter_fs_parse(platter_word_format("fat%s", bits).text, &fs, error) ||
                         fs == PLATTER_FS_NONE))
        return platter_fail(error, _("-F takes 12, 16 or 32, not '%s'"), bits);
    if (recipe->options.fs != PLATTER_FS_NONE && recipe->options.fs != fs)
        return cli_exclusive(call, OPT_FAT_BITS, OPT_FS, error);
    if (cli_has(call, OPT_ATARI) || (variant != NULL && platter_text_same(variant, "atari")))
        return platter_fail(error,
                            _("the Atari variant is not supported; dosfstools' mkfs.fat makes it"));
    if (variant != NULL && !platter_text_same(variant, "standard"))
        return platter_fail(error, _("'%s' is not a variant; there is only standard"), variant);
    recipe->fake_mbr = mbr != NULL && (*mbr == '\0' || is_one_of(mbr, "yes"));
    if (mbr != NULL && !recipe->fake_mbr && !is_one_of(mbr, "no") && !is_one_of(mbr, "auto"))
        return platter_fail(error, _("--mbr takes yes, no or auto, not '%s'"), mbr);
    recipe->options.fs = fs;
    recipe->options.unaligned = cli_has(call, OPT_UNALIGNED);
    recipe->options.aligned = call->as_mkfs_fat || cli_has(call, OPT_ALIGN_DATA);
    recipe->message_path = call->values[OPT_MESSAGE];
    recipe->bad_blocks_path = call->values[OPT_BAD_BLOCKS];
    recipe->test_surface = cli_has(call, OPT_SURFACE);
    return true;
}

static bool read_extent(const cli_call *call, platter_request *request, platter_error *error)
{
    const char *offset = call->values[OPT_OFFSET];
    if (offset != NULL && !platter_number_parse(offset, 0, INT64_MAX / 2 / PLATTER_SECTOR_MAX,
                                                &request->offset_sectors))
        return platter_fail(error, _("--offset takes a number of sectors, not '%s'"), offset);
    if (call->argument_count < 2)
        return !cli_has(call, OPT_CREATE) ||
               platter_fail(error, _("-C needs the size, in blocks of 1 KiB, after the name"));
    if (!platter_number_parse(call->arguments[1], 0, INT64_MAX / 2 / KIB, &request->volume_bytes) ||
        request->volume_bytes == 0)
        return platter_fail(error, _("'%s' is not a number of 1 KiB blocks"), call->arguments[1]);
    request->volume_bytes *= KIB;
    return true;
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_error *error = &target.error;
    platter_request request = {PLATTER_DO_FORMAT, .creates_image = cli_has(call, OPT_CREATE),
                               .spares_partitions =
                                   call->as_mkfs_fat && !cli_has(call, OPT_IGNORE)};
    platter_recipe *recipe = &request.creation.recipe;
    if (!cli_target_init(&target, call) ||
        !cli_read_recipe(call, &target.job.settings, recipe, error) ||
        !read_numbers(call, recipe, error) || !read_words(call, recipe, error) ||
        !read_serial(call, &recipe->options, error) || !read_extent(call, &request, error) ||
        !cli_exclusive(call, OPT_UNALIGNED, OPT_ALIGN_DATA, error) ||
        !cli_exclusive(call, OPT_PARTITION, OPT_OFFSET, error) ||
        !cli_exclusive(call, OPT_PARTITION, OPT_CREATE, error))
        return cli_target_misuse(&target);
    return cli_target_run(&target, &request);
}

const cli_command cli_mkfs = {
    "mkfs",
    "DISK [BLOCKS]",
    1,
    2,
    N_("Format a partition or the whole disk, with mkfs.fat's flags"),
    "platter mkfs -p 1 -F 32 -n DATA card.img",
    CLI_OPTIONS(OPT_UNALIGNED, OPT_ATARI, OPT_BACKUP, OPT_SURFACE, OPT_CREATE, OPT_DRIVE, OPT_FATS,
                OPT_FAT_BITS, OPT_FAT_GEOMETRY, OPT_HIDDEN, OPT_SERIAL, OPT_IGNORE, OPT_BAD_BLOCKS,
                OPT_MESSAGE, OPT_MEDIA, OPT_NAME, OPT_ROOT_ENTRIES, OPT_RESERVED, OPT_CLUSTER,
                OPT_FAT_SECTOR_SIZE, OPT_PARTITION, OPT_FS, OPT_LABEL, OPT_FROM, OPT_EXCLUDE,
                OPT_OFFSET, OPT_OEM, OPT_FAT_SECTORS, OPT_ALIGN_DATA, OPT_CODEPAGE, OPT_FAKE_MBR,
                OPT_INVARIANT, OPT_VARIANT, CLI_BOOT, CLI_GEOMETRY, OPT_SECTOR_SIZE, CLI_WRITING),
    run};
