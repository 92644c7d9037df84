#include "job/task.h"

#include "base/common.h"

/* MS-DOS finds its partition by the table's CHS fields, under the geometry that the BIOS reports.
 */
static void suit_emulator(platter_draft *draft, const platter_survey *survey,
                          const platter_dos *dos, platter_notes *notes)
{
    if (!platter_draft_suit_emulator(draft, false) && dos->is_old) {
        const platter_geometry guess = platter_table_guess_geometry(&draft->table);
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the table is written for %u/%u, and QEMU would guess %u/%u from it, so give the emulator the geometry; 'platter create --dos' makes a disk that needs none"),
            draft->table.geometry.heads, draft->table.geometry.sectors, guess.heads, guess.sectors);
    }
    if (!platter_geometry_same(draft->table.geometry, survey->table.geometry))
        platter_draft_set_retranslate(draft);
}

/* Installs a DOS on a volume, with the MBR code and the active flag. It plans the draft too. */
static bool plan_dos(const platter_planner *planner, platter_draft *draft,
                     const platter_place *place, const platter_dos *dos, platter_error *error)
{
    const platter_survey *survey = planner->survey;
    const platter_settings *settings = planner->settings;
    platter_change *change = planner->change;
    const platter_partition *partition = place->partition;
    platter_mkfs_target target;
    if (!platter_place_check_own(survey, place, error))
        return false;
    if (partition != NULL && platter_table_ops_of(draft->table.kind)->has_chs &&
        place->volume->sector_bytes != 0) {
        suit_emulator(draft, survey, dos, &change->notes);
        const uint8_t code =
            platter_fs_type_code(place->volume->fs, partition->sector_count,
                                 platter_partition_beyond_chs(&draft->table, partition));
        if ((platter_fs_of_code(partition->type.code) == PLATTER_FS_NONE ||
             !platter_fs_suits_code(partition->type.code, place->volume->fs,
                                    partition->sector_count)) &&
            !platter_table_set_type(&draft->table, partition->number, (platter_type){.code = code},
                                    error))
            return false;
    }
    return platter_draft_admit_dos(draft, dos, partition != NULL ? partition->number : 0, error) &&
           platter_draft_mkfs_target(
               draft, &(platter_order){.tag = partition != NULL ? partition->tag : 0}, &target,
               error) &&
           platter_format_add_dos(&target, place, dos, settings, change, error) &&
           platter_draft_plan(draft, survey, settings, change, error);
}

/* Without a number, the active partition is the one meant. */
static bool choose(const platter_survey *survey, uint32_t number, platter_place *place,
                   platter_error *error)
{
    for (size_t i = 0; i < survey->table.count && number == 0; i++)
        if (survey->table.partitions[i].bootable)
            number = survey->table.partitions[i].number;
    return platter_survey_choose(survey, number, place, error);
}

static bool rename_oem(const platter_place *place, const char *oem, platter_change *change,
                       platter_error *error)
{
    uint8_t field[PLATTER_FAT_OEM_BYTES];
    if (place->volume == NULL || !platter_volume_has_files(place->volume) ||
        !place->volume->ops->has_bpb || place->volume->fat.is_implied)
        return platter_fail(error, _("only a sound FAT volume has an OEM name"));
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Set the OEM name of %s to %s"),
                      platter_place_name(place->partition).text, oem);
    return platter_fat_encode_oem(oem, field, error) &&
           platter_fat_patch_boot(&place->region, &place->volume->fat, 3, field, sizeof field,
                                  &change->plan, error);
}

static void warn_if_inactive(const platter_table *table, platter_notes *notes)
{
    bool any_active = !platter_table_ops_of(table->kind)->has_chs;
    for (size_t i = 0; i < table->count; i++)
        any_active |= table->partitions[i].bootable;
    if (!any_active)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("no partition is active; --bootable sets the flag"));
}

/* With nothing else asked, it makes a partition active and installs our MBR code. The user's own
 * code alone leaves the table as it is. */
bool platter_task_boot(task *self, platter_error *error)
{
    const platter_creation *creation = &self->creation;
    const platter_boot_choice *choice = &creation->recipe.boot;
    const char *oem = creation->recipe.options.oem;
    const bool on_volume = choice->file != NULL || choice->code_path != NULL || oem != NULL,
               bootable = creation->bootable || (!on_volume && creation->mbr_path == NULL);
    platter_draft *draft = &self->step.draft;
    platter_planner planner;
    platter_place place = {0};
    platter_mkfs_target target;
    if (!platter_task_push(self, &planner, error) ||
        ((on_volume || bootable || choice->dos != NULL) &&
         !choose(planner.survey, self->request->number, &place, error)) ||
        (oem != NULL && !rename_oem(&place, oem, planner.change, error)))
        return false;
    draft->mbr_path = creation->mbr_path;
    draft->install_mbr = creation->mbr_path != NULL;
    planner.change->makes_bootable = bootable || choice->file != NULL || choice->dos != NULL;
    if (choice->dos != NULL)
        return plan_dos(&planner, draft, &place, choice->dos, error);
    if (bootable && !on_volume && place.partition == NULL)
        return platter_fail(
            error,
            _("a disk without a partition table boots by its boot sector; give --boot-file or --boot-code"));
    if (planner.change->makes_bootable && place.partition != NULL &&
        !platter_draft_make_bootable(draft, place.partition->number, bootable, error))
        return false;
    if (oem == NULL)
        warn_if_inactive(&draft->table, &planner.change->notes);
    const platter_order where = {.tag = place.partition != NULL ? place.partition->tag : 0};
    return (!on_volume ||
            (platter_draft_mkfs_target(draft, &where, &target, error) &&
             platter_format_boot(&target, choice, planner.settings, planner.change, error))) &&
           platter_draft_plan(draft, planner.survey, planner.settings, planner.change, error);
}
