/* platter boot */
#include "platter/job/boot.h"
#include "base/bytes.h"
#include "base/common.h"
#include "cli/target.h"

/* Without -p, the active partition is the one meant. */
static bool choose(cli_target *target, platter_place *place)
{
    const platter_table *table = &target->survey->table;
    uint32_t number = target->partition;
    for (size_t i = 0; i < table->count && number == 0; i++)
        if (table->partitions[i].bootable)
            number = table->partitions[i].number;
    return platter_survey_choose(target->survey, number, place, &target->error);
}

/* --mbr-code and --boot-code alone leave the table as it is. */
static bool settle_mbr(cli_target *target, const platter_place *place, bool activate, bool ours)
{
    platter_draft *draft = &target->draft;
    uint8_t code[440];
    draft->mbr_path = target->call->values[OPT_MBR_CODE];
    if (activate && place->partition != NULL) {
        if (!platter_draft_make_bootable(draft, place->partition->number, &target->error) ||
            !platter_disk_read(target->disk, 0, code, sizeof code, &target->error))
            return false;
        draft->install_mbr = ours || all_zero(code, sizeof code);
    }
    draft->install_mbr |= draft->mbr_path != NULL;
    bool any_active =
        !platter_table_ops_of(draft->table.kind)->has_chs || cli_has(target->call, OPT_OEM);
    for (size_t i = 0; i < draft->table.count; i++)
        any_active |= draft->table.partitions[i].bootable;
    if (!any_active)
        platter_notes_add(&target->change.notes, PLATTER_NOTE_WARNING,
                          _("no partition is active; --bootable sets the flag"));
    return true;
}

static bool rename_oem(cli_target *target, const platter_place *place, const char *oem)
{
    uint8_t field[PLATTER_FAT_OEM_BYTES];
    if (place->volume == NULL || !platter_volume_has_files(place->volume) ||
        !place->volume->row->has_bpb || place->volume->fat.is_implied)
        return platter_fail(&target->error, _("only a sound FAT volume has an OEM name"));
    platter_notes_add(&target->change.notes, PLATTER_NOTE_ACTION, _("Set the OEM name of %s to %s"),
                      platter_place_name(place->partition).text, oem);
    return platter_fat_encode_oem(oem, field, &target->error) &&
           platter_fat_patch_boot(&place->region, &place->volume->fat, 3, field, sizeof field,
                                  &target->change.plan, &target->error);
}

static bool install(cli_target *target, const platter_boot_choice *choice)
{
    const cli_call *call = target->call;
    const char *oem = call->values[OPT_OEM];
    const bool on_volume = choice->file != NULL || choice->code_path != NULL || oem != NULL;
    const bool bootable =
        cli_has(call, OPT_BOOTABLE) || (!on_volume && !cli_has(call, OPT_MBR_CODE));
    platter_place place = {0};
    platter_site site;
    if ((on_volume || bootable || choice->dos != NULL) && !choose(target, &place))
        return false;
    if (oem != NULL && !rename_oem(target, &place, oem))
        return false;
    if (choice->dos != NULL) {
        target->draft.mbr_path = call->values[OPT_MBR_CODE];
        return platter_plan_dos(&target->draft, target->survey, &place, choice->dos,
                                &target->settings, &target->change, &target->error) &&
               cli_target_commit(target, false);
    }
    if (bootable && !on_volume && place.partition == NULL)
        return platter_fail(
            &target->error,
            _("a disk without a partition table boots by its boot sector; give --boot-file or --boot-code"));
    const platter_order where = {.tag = place.partition != NULL ? place.partition->tag : 0};
    return settle_mbr(target, &place, bootable || choice->file != NULL, bootable) &&
           (!on_volume || (platter_draft_site(&target->draft, &where, &site, &target->error) &&
                           platter_format_boot(&site, choice, &target->settings, &target->change,
                                               &target->error))) &&
           cli_target_commit_draft(target);
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_boot_choice choice;
    if (!cli_target_init(&target, call) || !cli_read_boot_choice(call, &choice, &target.error) ||
        !cli_exclusive(call, OPT_DOS, OPT_OEM, &target.error))
        return cli_target_misuse(&target);
    return cli_target_finish(&target, cli_target_load_dos(&target, &choice) &&
                                          cli_target_open(&target, CLI_WRITE) &&
                                          install(&target, &choice));
}

const cli_command cli_boot = {
    "boot",
    "DISK",
    1,
    1,
    N_("Install boot code; without options, as with --bootable"),
    "platter boot os.img --boot-file KERNEL.BIN",
    CLI_OPTIONS(OPT_BOOTABLE, OPT_DOS, OPT_MBR_CODE, CLI_BOOT, OPT_OEM, CLI_FILES, CLI_WRITING),
    run};
