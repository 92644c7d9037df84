/* Laying a disk out for a DOS, and putting one on a volume that has files. */
#include "base/bytes.h"
#include "base/common.h"
#include "draft/draft.h"
#include "platter/table/type.h"

typedef struct {
    platter_region seen; /* the volume, as the plan so far leaves it */
    platter_files *files;
} session;

bool platter_draft_admit_dos(platter_draft *draft, const platter_dos *dos, uint32_t number,
                             platter_error *error)
{
    platter_table *table = &draft->table;
    const platter_partition *partition = platter_table_find(table, number);
    if (table->kind != PLATTER_TABLE_NONE && !platter_table_ops_of(table->kind)->has_chs)
        return platter_fail(error, _("%s does not read GPT; use an MBR"), dos->name);
    if (partition == NULL)
        return true;
    if (!platter_draft_make_bootable(draft, number, true, error))
        return false;
    const uint8_t code = partition->type.code;
    return !dos->is_old || code != 0x0E || platter_partition_beyond_chs(table, partition) ||
           platter_table_set_type(table, number, (platter_type){.code = 0x06}, error);
}

void platter_draft_suit_dos(platter_draft *draft, const platter_settings *settings)
{
    platter_table *table = &draft->table;
    const bool given = draft->geometry_source == PLATTER_GEOMETRY_GIVEN ||
                       draft->geometry_source == PLATTER_GEOMETRY_FOOTER;
    if (!given)
        table->geometry = draft->disk->is_device ? platter_geometry_default(table->disk_sectors)
                                                 : platter_geometry_emulated(table->disk_sectors);
    if (!given && table->geometry.cylinders < 8)
        table->geometry = platter_geometry_fit((platter_geometry){0, 2, 16}, table->disk_sectors);
    if (settings->align == NULL)
        table->alignment = (platter_alignment){.by_cylinder = true, .grain_sectors = 1};
}

bool platter_format_put_dos(platter_files *files, const platter_dos *dos, platter_error *error)
{
    for (size_t i = 0; i < dos->count; i++)
        if (!platter_files_put(files, &dos->files[i], "", dos->files[i].origin.name, error))
            return false;
    return true;
}

static bool begin(session *state, const platter_mkfs_target *target,
                  const platter_settings *settings, platter_plan *plan, platter_error *error)
{
    *state = (session){.seen = target->region};
    platter_plan_barrier(plan);
    return (state->seen.disk = platter_plan_view(plan, error)) != NULL &&
           (state->files = platter_files_open(&state->seen, settings->codepage, &settings->stamp,
                                              plan, error)) != NULL;
}

static bool end(session *state, bool ok)
{
    platter_files_close(state->files);
    platter_disk_close(state->seen.disk, NULL);
    return ok;
}

static bool remove_old(const session *state, const platter_dos *dos, platter_notes *notes,
                       platter_error *error)
{
    platter_entry entry;
    for (size_t i = 0; i < dos->count; i++) {
        const char *name = dos->files[i].origin.name;
        if (!platter_files_find(state->files, name, &entry, error)) {
            if (error->kind != PLATTER_ERROR_NOT_FOUND)
                return false;
            continue;
        }
        if (platter_entry_is_folder(&entry))
            return platter_fail(error, _("the boot file %s is a folder"), name);
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Replace %s"), entry.name);
        if (!platter_files_remove(state->files, name, false, error))
            return false;
    }
    return platter_files_finish(state->files, error);
}

/* Moves out of the way what is where the kernel's files must be. */
static bool make_room(const session *state, const platter_place *place, const platter_dos *dos,
                      const platter_settings *settings, platter_plan *plan, platter_error *error)
{
    const platter_volume *volume = place->volume;
    platter_resizing job = {.region = state->seen,
                            .volume = volume,
                            .size_bytes = volume->size_bytes,
                            .codepage = settings->codepage,
                            .clear_slots = (uint32_t)dos->count - 1};
    uint64_t least_bytes = 0;
    for (size_t i = 0; i + 1 < dos->count; i++)
        job.clear_bytes +=
            round_up(dos->files[i].origin.size_bytes,
                     (uint64_t)volume->layout.cluster_sectors * volume->sector_bytes);
    return volume->ops->resize(&job, plan, &least_bytes, error) ||
           platter_fail_in(error, _("no room can be made for %s"), dos->name);
}

static bool name_for_dos(const platter_mkfs_target *target, const platter_fat_boot *boot,
                         const platter_dos *dos, platter_change *change, platter_error *error)
{
    uint8_t field[PLATTER_FAT_OEM_BYTES];
    if (!dos->is_old || platter_fat_is_trusted(boot))
        return true;
    put_padded(field, sizeof field, PLATTER_FAT_DOS_OEM);
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Set the OEM name of %s to %s"),
                      target->subject.text, PLATTER_FAT_DOS_OEM);
    return platter_fat_patch_boot(&target->region, boot, 3, field, sizeof field, &change->plan,
                                  error);
}

bool platter_format_add_dos(const platter_mkfs_target *target, const platter_place *place,
                            const platter_dos *dos, const platter_settings *settings,
                            platter_change *change, platter_error *error)
{
    const platter_volume *volume = place->volume;
    const bool must_lead = dos->protocol != PLATTER_BOOTS_WHOLE;
    platter_plan *plan = &change->plan;
    const size_t first_step = plan->steps.count;
    session state;
    if (!platter_volume_has_files(volume) || !volume->ops->has_bpb)
        return platter_fail(error, _("boot code can be installed only on a sound FAT volume"));
    if (!platter_dos_check(dos, target, &volume->fat.layout, error) ||
        !end(&state, begin(&state, target, settings, plan, error) &&
                         remove_old(&state, dos, &change->notes, error)) ||
        (must_lead && !end(&state, begin(&state, target, settings, plan, error) &&
                                       make_room(&state, place, dos, settings, plan, error))) ||
        !end(&state, begin(&state, target, settings, plan, error) &&
                         platter_format_put_dos(state.files, dos, error) &&
                         platter_files_finish(state.files, error)) ||
        !name_for_dos(target, &volume->fat, dos, change, error) ||
        !platter_format_boot(target, &(platter_boot_choice){.dos = dos}, settings, change, error))
        return false;
    /* What was free to one of these three steps may have been live before the first. */
    for (size_t i = first_step; i < plan->steps.count; i++)
        plan->steps.items[i].into_free_space = false;
    platter_head head;
    if (must_lead && !platter_plan_hold_back(plan, first_step, target->region.offset_bytes,
                                             PLATTER_SECTOR_MIN, &head, error))
        return false;
    if (must_lead) {
        platter_plan_hide(plan, first_step, target->region.offset_bytes, head.length);
        platter_plan_reveal(plan, target->region.offset_bytes, &head);
    }
    return true;
}
