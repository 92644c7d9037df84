#include "cli/values.h"

#include "base/common.h"

/* mkfs.fat --invariant uses this time. */
#define INVARIANT_EPOCH "1426325213"

const platter_disk cli_any_disk = {.sector_bytes = PLATTER_SECTOR_MIN, .size_bytes = TIB};

bool cli_has(const cli_call *call, cli_option_id id)
{
    return call->values[id] != NULL;
}

static platter_word spelling(cli_option_id id)
{
    const cli_option *option = &cli_options[id];
    return option->name != NULL ? platter_word_format("--%s", option->name)
                                : platter_word_format("-%c", option->letter);
}

bool cli_read_number(const cli_call *call, cli_option_id id, int base, uint32_t least,
                     uint32_t most, uint32_t *value, platter_error *error)
{
    uint64_t number;
    if (!cli_has(call, id))
        return true;
    if (!platter_number_parse(call->values[id], base, most, &number) || number < least)
        return platter_fail(error, _("%s takes a number from %u to %u, not '%s'"),
                            spelling(id).text, least, most, call->values[id]);
    *value = (uint32_t)number;
    return true;
}

bool cli_exclusive(const cli_call *call, cli_option_id one, cli_option_id other,
                   platter_error *error)
{
    return !cli_has(call, one) || !cli_has(call, other) ||
           platter_fail(error, _("%s and %s cannot go together"), spelling(one).text,
                        spelling(other).text);
}

bool cli_read_settings(const cli_call *call, platter_settings *settings, platter_error *error)
{
    const char *geometry =
        call->values[cli_has(call, OPT_FAT_GEOMETRY) ? OPT_FAT_GEOMETRY : OPT_GEOMETRY];
    *settings = (platter_settings){.translate = cli_has(call, OPT_TRANSLATION),
                                   .align = call->values[OPT_ALIGN],
                                   .oem = call->values[OPT_OEM],
                                   .excludes = call->excludes[0] != NULL ? call->excludes : NULL};
    platter_alignment alignment = {0};
    platter_codepage page;
    return platter_stamp_init(&settings->stamp,
                              cli_has(call, OPT_INVARIANT) ? INVARIANT_EPOCH
                                                           : getenv("SOURCE_DATE_EPOCH"),
                              error) &&
           cli_exclusive(call, OPT_FAT_GEOMETRY, OPT_GEOMETRY, error) &&
           (geometry == NULL || platter_geometry_parse(geometry, &settings->geometry, error)) &&
           (!settings->translate || platter_translation_parse(call->values[OPT_TRANSLATION],
                                                              &settings->translation, error)) &&
           (settings->align == NULL ||
            platter_alignment_parse(settings->align, PLATTER_SECTOR_MIN, &alignment, error)) &&
           cli_read_number(call, OPT_CODEPAGE, 10, 1, UINT16_MAX, &settings->codepage, error) &&
           (settings->codepage == 0 || platter_codepage_load(&page, settings->codepage, error));
}

bool cli_read_boot_choice(const cli_call *call, platter_boot_choice *choice, platter_error *error)
{
    *choice = (platter_boot_choice){call->values[OPT_BOOT_CODE], call->values[OPT_BOOT_FILE],
                                    PLATTER_LOAD_DEFAULT, NULL};
    if (cli_has(call, OPT_LOAD_AT) && choice->file == NULL)
        return platter_fail(error, _("--load-at goes with --boot-file"));
    return cli_exclusive(call, OPT_BOOT_CODE, OPT_BOOT_FILE, error) &&
           cli_exclusive(call, OPT_DOS, OPT_BOOT_FILE, error) &&
           cli_exclusive(call, OPT_DOS, OPT_BOOT_CODE, error) &&
           (!cli_has(call, OPT_LOAD_AT) ||
            platter_address_parse(call->values[OPT_LOAD_AT], &choice->address, error));
}

bool cli_read_recipe(const cli_call *call, const platter_settings *settings, platter_recipe *recipe,
                     platter_error *error)
{
    const char *label = call->values[cli_has(call, OPT_NAME) ? OPT_NAME : OPT_LABEL];
    *recipe = (platter_recipe){.from = call->values[OPT_FROM],
                               .options = {.codepage = settings->codepage, .oem = settings->oem}};
    snprintf(recipe->options.label, sizeof recipe->options.label, "%s", label != NULL ? label : "");
    return cli_exclusive(call, OPT_NAME, OPT_LABEL, error) &&
           (!cli_has(call, OPT_FS) ||
            platter_fs_parse(call->values[OPT_FS], &recipe->options.fs, error)) &&
           cli_read_boot_choice(call, &recipe->boot, error);
}

bool cli_read_table(const cli_call *call, bool may_be_none, platter_table_kind *kind,
                    platter_error *error)
{
    const char *name = call->values[OPT_TABLE];
    return name == NULL || platter_table_kind_parse(name, may_be_none, kind, error);
}

bool cli_read_creation(const cli_call *call, const platter_settings *settings,
                       platter_creation *creation, platter_error *error)
{
    *creation = (platter_creation){.has_table = cli_has(call, OPT_TABLE),
                                   .bootable = cli_has(call, OPT_BOOTABLE),
                                   .mbr_path = call->values[OPT_MBR_CODE]};
    return cli_read_recipe(call, settings, &creation->recipe, error) &&
           cli_read_table(call, true, &creation->table, error) &&
           (!cli_has(call, OPT_PRESET) ||
            platter_creation_set_preset(creation, call->values[OPT_PRESET], error));
}

bool cli_require(const cli_call *call, cli_option_id id, platter_error *error)
{
    return cli_has(call, id) ||
           platter_fail(error, _("%s needs %s"), call->command->name, spelling(id).text);
}
