/* Building a draft from a script, with the volumes that its lines ask for. */
#include "table/script.h"
#include "base/common.h"
#include "draft/draft.h"
#include "platter/table/type.h"

/* The SD layout places the partition itself, so the line's own is replaced. */
static bool use_preset(platter_draft *draft, const platter_script_contents *contents,
                       platter_order *order, const platter_stamp *stamp, platter_error *error)
{
    const platter_partition listed = draft->table.partitions[0];
    if (!platter_text_same(contents->preset, "sd") ||
        !platter_table_ops_of(draft->table.kind)->has_chs || draft->table.count != 1 ||
        contents->placed || contents->typed || contents->image != NULL)
        return platter_fail(
            error,
            _("the one preset for a script is sd, on an MBR's only partition and without start=, size=, type= or image="));
    platter_table_remove(&draft->table, listed.number);
    if (!platter_draft_lay_out_sd(draft, order, stamp, error))
        return false;
    platter_table_set_bootable(&draft->table, 1, listed.bootable);
    return true;
}

static bool order_contents(platter_draft *draft, const platter_script_contents *contents,
                           const platter_script_options *script, platter_error *error)
{
    const platter_settings *settings = script->settings;
    platter_order order = {.tag = contents->tag,
                           .keep_type = contents->typed,
                           .recipe = {.from = contents->from,
                                      .image = contents->image,
                                      .options.codepage = settings->codepage}};
    platter_fs_options *options = &order.recipe.options;
    if (contents->image != NULL &&
        (contents->fs != NULL || contents->fs_label != NULL || contents->from != NULL ||
         contents->dos != NULL || contents->oem != NULL))
        return platter_fail(
            error,
            _("image= gives the whole contents, so it cannot go with fs=, fs-label=, from=, oem= or dos="));
    snprintf(options->label, sizeof options->label, "%s",
             contents->fs_label != NULL ? contents->fs_label : "");
    const platter_partition *partition = platter_draft_partition(draft, order.tag);
    options->preferred = platter_type_is(partition->type, PLATTER_TYPE_ESP)
                             ? PLATTER_FS_FAT32
                             : platter_fs_of_code(partition->type.code);
    if (contents->fs != NULL && !platter_fs_parse(contents->fs, &options->fs, error))
        return false;
    if (contents->dos != NULL) {
        platter_dos *dos = platter_dos_load(contents->dos, settings, error);
        if (dos == NULL || !platter_plan_own(script->keeper, dos, platter_dos_free, error) ||
            !platter_draft_admit_dos(draft, dos, partition->number, error))
            return false;
        order.recipe.boot.dos = dos;
    }
    options->oem = contents->oem != NULL                     ? contents->oem
                   : platter_fs_ops_of(options->fs)->has_bpb ? settings->oem
                                                             : NULL;
    return (contents->preset == NULL ||
            use_preset(draft, contents, &order, &settings->stamp, error)) &&
           platter_draft_order(draft, &order, &settings->stamp, error);
}

static bool parse(platter_draft *draft, char *text, const platter_script_options *options,
                  platter_script_extras *extras, platter_notes *notes, platter_error *error)
{
    return (options->append ? platter_script_append : platter_script_parse)(
        text, &options->settings->stamp, &draft->table, extras, notes, error);
}

/* A DOS decides where the partitions go, so that must be known before any is placed. */
static bool names_a_dos(const platter_draft *draft, const char *text,
                        const platter_script_options *options)
{
    platter_draft trial = *draft;
    platter_script_extras extras = {0};
    platter_error later;
    char *copy = !options->append && platter_text_contains(text, "dos") ? strdup(text) : NULL;
    bool found = false;
    if (copy != NULL)
        (void)parse(&trial, copy, options, &extras, NULL, &later);
    for (size_t i = 0; i < extras.count; i++)
        found |= extras.items[i].dos != NULL;
    free(extras.items);
    free(copy);
    return found;
}

bool platter_draft_load_script(platter_draft *draft, char *text,
                               const platter_script_options *options, platter_notes *notes,
                               platter_error *error)
{
    platter_script_extras extras = {0};
    if (draft->disk->is_partition)
        return platter_draft_start_table(draft, PLATTER_TABLE_MBR, &options->settings->stamp,
                                         error);
    draft->orders.count = 0;
    if (names_a_dos(draft, text, options))
        platter_draft_suit_dos(draft, options->settings);
    bool ok = parse(draft, text, options, &extras, notes, error);
    for (size_t i = 0; ok && i < extras.count; i++)
        ok = order_contents(draft, &extras.items[i], options, error) ||
             platter_fail_in(error, _("line %zu"), extras.items[i].line);
    free(extras.items);
    return ok;
}
