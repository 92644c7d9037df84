/* What stops booting: by check's judge, and for code that it cannot follow, by what that may rely
 * on. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/ops.h"
#include "job/preview/parts.h"
#include "survey/check.h"

static bool has_foreign_mbr(const platter_survey *survey)
{
    uint8_t mbr[PLATTER_SECTOR_MIN];
    platter_error ignored;
    return survey->table.kind != PLATTER_TABLE_NONE &&
           platter_disk_read(survey->disk, 0, mbr, sizeof mbr, &ignored) &&
           !all_zero(mbr, PLATTER_MBR_CODE_BYTES) && !platter_boot_is_own_mbr(mbr);
}

static void note_code(const comparison *state, const fate *of)
{
    const platter_volume *old = of->old.volume, *volume = of->now.volume;
    const platter_word name = platter_place_name(of->old.partition);
    const bool resized = old->size_bytes != volume->size_bytes;
    platter_code code = {0}, after = {0};
    (void)platter_check_read_code(&of->old, &code);
    (void)platter_check_read_code(&of->now, &after);
    if (resized && code.kind >= PLATTER_CODE_LOADER && after.kind < PLATTER_CODE_LOADER)
        platter_notes_add(
            state->notes, PLATTER_NOTE_LOSS,
            _("the boot code of %s, which is for %s: it will not boot as %s until a boot loader is installed again"),
            name.text, platter_volume_title(old), platter_volume_title(volume));
    else if (resized && code.kind == PLATTER_CODE_OTHER && platter_volume_has_files(old) &&
             (old->fs != volume->fs || of->relocates))
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("%s has boot code that is not platter's; if that knows the type of FAT or where its files lie, as SYSLINUX does, it will not boot until it is installed again"),
            name.text);
    if (of->old.region.offset_bytes != of->now.region.offset_bytes &&
        (code.kind == PLATTER_CODE_OTHER || has_foreign_mbr(state->after)))
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("the disk has a boot loader that is not platter's, which is likely to need reinstalling if it loads anything from partition %u"),
            of->old.partition->number);
}

static void note_verdict(const char *firmware, const platter_verdict *before,
                         const platter_verdict *after, platter_notes *notes)
{
    if (after->usual < before->usual)
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          after->outcome == PLATTER_STOPS ? _("%s will no longer boot it: %s")
                                                          : _("%s may no longer boot it: %s"),
                          firmware, after->text);
}

void platter_preview_boot(const comparison *state)
{
    bool keeps_any = false;
    for (const fate *of = state->fates; of < state->fates + state->fate_count; of++) {
        keeps_any |= of->stays;
        if (platter_fate_is_reshaped(of))
            note_code(state, of);
    }
    /* Whoever replaces all that is on a disk does not expect the old system to boot. */
    if (state->has_image || (state->drops_table && !keeps_any))
        return;
    if (state->before->table.kind != state->after->table.kind && has_foreign_mbr(state->after))
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("the MBR has boot code that is not platter's, which is likely to need reinstalling"));
    platter_report before = {0}, after = {0};
    platter_check_boot(state->before, state->settings, &before);
    if (before.bios.usual == PLATTER_STOPS && before.uefi.usual == PLATTER_STOPS &&
        !state->makes_bootable)
        return;
    platter_check_boot(state->after, state->settings, &after);
    note_verdict("BIOS", &before.bios, &after.bios, state->notes);
    note_verdict("UEFI", &before.uefi, &after.uefi, state->notes);
    if (state->makes_bootable && before.bios.usual == PLATTER_STOPS &&
        after.bios.outcome == PLATTER_STOPS)
        platter_notes_add(state->notes, PLATTER_NOTE_WARNING, _("it will not boot yet: %s"),
                          after.bios.text);
}
