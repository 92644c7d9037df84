#include "platter/job/boot.h"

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

bool platter_plan_dos(platter_draft *draft, const platter_survey *survey,
                      const platter_place *place, const platter_dos *dos,
                      const platter_settings *settings, platter_change *change,
                      platter_error *error)
{
    const platter_partition *partition = place->partition;
    platter_site site;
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
           platter_draft_site(draft,
                              &(platter_order){.tag = partition != NULL ? partition->tag : 0},
                              &site, error) &&
           platter_format_add_dos(&site, place, dos, settings, change, error) &&
           platter_draft_plan(draft, survey, settings, change, error);
}
