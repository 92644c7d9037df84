#include "platter/job/commit.h"

#include "base/common.h"
#include "job/preview/preview.h"
#include "platter/disk/machine.h"

static void tell_kernel(platter_disk *disk, platter_notes *notes)
{
    if (!disk->is_device || disk->is_partition)
        return;
    platter_kernel_partition partitions[PLATTER_PARTITIONS_MAX];
    platter_error error;
    platter_survey *survey = platter_survey_take(disk, &(platter_settings){0}, &error);
    const size_t count = survey != NULL ? survey->table.count : 0;
    for (size_t i = 0; i < count; i++) {
        const platter_partition *partition = &survey->table.partitions[i];
        uint64_t size_bytes = partition->sector_count * disk->sector_bytes;
        /* The kernel shows only the head of an extended partition, which keeps formatters off. */
        if (platter_partition_is_extended(partition))
            size_bytes = MIN(size_bytes, MAX(KIB, disk->sector_bytes));
        partitions[i] = (platter_kernel_partition){
            partition->number, partition->start_lba * disk->sector_bytes, size_bytes};
    }
    if (survey == NULL || !platter_machine_announce(disk, partitions, count, &error))
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the table is written, but the kernel could not be told (%s); plug the disk in again, or restart, before using it"),
            error.message);
    platter_survey_free(survey);
}

bool platter_change_commit(platter_change *change, platter_apply_options options,
                           platter_error *error)
{
    if (change->notes.incomplete)
        return platter_fail_memory(error);
    char description[250] = "";
    for (size_t i = 0, used = 0; i < change->notes.lines.count; i++) {
        const platter_note *note = &change->notes.lines.items[i];
        if (note->kind != PLATTER_NOTE_ACTION)
            continue;
        if (used > 0 && used + strlen(note->text) + 8 > sizeof description) {
            snprintf(description + used, sizeof description - used, "; ...");
            break;
        }
        used = MIN(used + (size_t)snprintf(description + used, sizeof description - used, "%s%s",
                                           used > 0 ? "; " : "", note->text),
                   sizeof description - 1);
    }
    options.description = description;
    if (!platter_plan_apply(&change->plan, &options, error))
        return false;
    if (change->moves_partitions)
        tell_kernel(change->plan.disk, &change->notes);
    return true;
}

bool platter_change_undo(const platter_undo_store *store, platter_disk *disk,
                         const platter_undo_options *options, platter_notes *notes,
                         platter_error *error)
{
    const uint32_t footer_bytes = disk->footer_bytes;
    platter_disk_expose_footer(disk);
    platter_undo_options previewing = *options;
    previewing.preview = platter_preview_undo;
    const bool ok = platter_undo_last(store, disk, &previewing, notes, error);
    if (ok && !options->dry_run)
        tell_kernel(disk, notes);
    disk->footer_bytes = (uint32_t)MIN(footer_bytes, disk->size_bytes);
    disk->size_bytes -= disk->footer_bytes;
    return ok;
}

void platter_change_spare_history(platter_change *change, const platter_undo_store *store,
                                  const platter_stamp *stamp)
{
    /* Reading a long history costs more than saving a small file would. */
    enum { RECENT_STEPS = 32 };
    change->history = stamp->fixed ? NULL : store;
    if (change->history != NULL)
        platter_undo_shun(store, RECENT_STEPS, &change->plan);
}
