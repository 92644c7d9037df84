#include "draft/format.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/io.h"
#include "source/archive.h"
#include "source/image.h"

/* An option that a file system has no use for is refused, not ignored. */
static bool check_recipe(const platter_recipe *recipe, platter_error *error)
{
    const platter_fs_options *options = &recipe->options;
    const platter_fs_ops *ops = platter_fs_ops_of(options->fs);
    const struct {
        bool unfit;
        const char *name;
    } checks[] = {
        {options->fat_count > ops->most_fats, "-f"},
        {options->fat_sectors != 0, "--fat-sectors"},
        {options->root_entries != 0, "-r"},
        {options->reserved_sectors != 0, "-R"},
        {options->media != 0, "-M"},
        {options->has_drive, "-D"},
        {options->has_backup, "-b"},
        {options->has_serial && !ops->takes_serial, "-i"},
        {options->oem != NULL, "--oem"},
        {recipe->message_path != NULL, "-m"},
        {recipe->bad_blocks_path != NULL, "-l"},
        {recipe->test_surface, "-c"},
        {recipe->fake_mbr, "--mbr"},
        {recipe->boot.file != NULL, "--boot-file"},
        {recipe->boot.code_path != NULL, "--boot-code"},
        {recipe->boot.dos != NULL, "--dos"},
        {recipe->from != NULL && !platter_fs_can_fill(options->fs), "--from"},
    };
    for (size_t i = 0; i < COUNT_OF(checks) && !ops->has_bpb; i++)
        if (checks[i].unfit)
            return platter_fail(error, _("%s is not available for %s"), checks[i].name,
                                platter_fs_title(options->fs));
    return !recipe->fake_mbr || (recipe->boot.file == NULL && recipe->boot.code_path == NULL) ||
           platter_fail(error, _("--mbr needs the room in the boot sector that boot code takes"));
}

bool platter_format_design(const platter_mkfs_target *target, const platter_recipe *recipe,
                           const platter_stamp *stamp, platter_volume *volume,
                           platter_notes *reasons, platter_error *error)
{
    const platter_fs_options *options = &recipe->options;
    *volume = (platter_volume){.fs = options->fs,
                               .size_bytes = target->region.size_bytes,
                               .capacity_bytes = target->region.size_bytes};
    if (recipe->image != NULL)
        return true;
    memcpy(volume->label, options->label, sizeof volume->label);
    platter_fs_options suited = *options;
    const platter_dos *dos = recipe->boot.dos;
    /* MS-DOS 7.0 lacks FAT32 too, and its files do not tell it from 7.1. */
    if (dos != NULL && dos->protocol != PLATTER_BOOTS_WHOLE && options->fs == PLATTER_FS_NONE &&
        target->region.size_bytes >= 32 * MIB && target->region.size_bytes <= 2 * GIB)
        suited.preferred = platter_fs_of_code(0x06);
    return check_recipe(recipe, error) &&
           platter_fs_ops_of(options->fs)
               ->design(&(platter_mkfs_input){target, &suited, stamp, recipe->from}, volume,
                        reasons, error) &&
           (dos == NULL || platter_dos_check(dos, target, &volume->fat.layout, error));
}

bool platter_format_has_efi_loader(const platter_source *source)
{
    const platter_source *folder =
        platter_source_child(platter_source_child(source, "EFI"), "BOOT");
    for (uint32_t i = 0; folder != NULL && i < folder->child_count; i++)
        if (platter_boot_is_efi_name(folder->children[i].origin.name) &&
            folder->children[i].origin.size_bytes > 0)
            return true;
    return false;
}

static bool scan_source(const platter_recipe *recipe, const platter_settings *settings,
                        platter_change *change, const platter_source **source, platter_error *error)
{
    *source = recipe->source;
    if (recipe->from != NULL && *source == NULL) {
        platter_source *scanned =
            platter_source_open(recipe->from, change->plan.disk->name, settings->excludes,
                                settings->codepage, &change->notes, error);
        if (scanned == NULL ||
            !platter_plan_own(&change->plan, scanned, platter_source_free, error))
            return false;
        *source = scanned;
    }
    if (recipe->for_uefi && !platter_format_has_efi_loader(*source))
        platter_notes_add(
            &change->notes, PLATTER_NOTE_WARNING,
            _("there is no EFI/BOOT/BOOT*.EFI on the volume, so firmware will find nothing to start"));
    return true;
}

/* The files that MS-DOS wants first, if the folder has them, under their names in capitals. */
static bool put_first_files(platter_files *files, const platter_source *source,
                            platter_error *error)
{
    const char *const *pair;
    for (size_t i = 0; (pair = platter_dos_first_files(i)) != NULL; i++) {
        for (size_t k = 0; k < 2 && platter_source_child(source, pair[k]) != NULL; k++)
            if (!platter_files_put(files, platter_source_child(source, pair[k]), "", pair[k],
                                   error))
                return false;
        if (platter_source_child(source, pair[0]) != NULL)
            break;
    }
    return true;
}

static bool has_first_files(const platter_recipe *recipe, const platter_source *source)
{
    bool found = recipe->boot.dos != NULL;
    for (size_t i = 0; platter_dos_first_files(i) != NULL; i++)
        found |= platter_source_child(source, platter_dos_first_files(i)[0]) != NULL;
    return found && platter_fs_ops_of(recipe->options.fs)->has_bpb;
}

/* The system files first, then the label, then all the others. */
static bool put_in_dos_order(platter_files *files, const platter_recipe *recipe,
                             const platter_source *source, platter_error *error)
{
    platter_source rest = source != NULL ? *source : (platter_source){0};
    platter_entry entry;
    if (!(recipe->boot.dos != NULL ? platter_format_put_dos(files, recipe->boot.dos, error)
                                   : put_first_files(files, source, error)) ||
        (recipe->options.label[0] != '\0' &&
         !platter_files_set_label(files, recipe->options.label, error)))
        return false;
    /* The plan points into the array of children, so put the runs between the system files that are
     * there already. */
    for (uint32_t start = 0, end = 0; source != NULL && end <= source->child_count; end++) {
        if (end < source->child_count &&
            !(platter_dos_is_system_name(source->children[end].origin.name) &&
              platter_files_find(files, source->children[end].origin.name, &entry, error)))
            continue;
        rest.children = source->children + start;
        rest.child_count = end - start;
        start = end + 1;
        if (!platter_files_put(files, &rest, "", NULL, error))
            return false;
    }
    return true;
}

static bool fill(const platter_mkfs_target *target, const platter_recipe *recipe,
                 const platter_source *source, const platter_settings *settings,
                 platter_change *change, platter_error *error)
{
    if (source == NULL && recipe->boot.dos == NULL && recipe->bad_blocks_path == NULL &&
        !recipe->test_surface)
        return true;
    const size_t first_step = change->plan.steps.count;
    platter_region seen = target->region;
    seen.disk = platter_plan_view(&change->plan, error);
    platter_files *files = seen.disk != NULL
                               ? platter_files_open(&seen, recipe->options.codepage,
                                                    &settings->stamp, &change->plan, error)
                               : NULL;
    platter_files_warn_into(files, &change->notes);
    const bool ok = files != NULL &&
                    platter_format_mark_bad(target, recipe, files, &change->notes, error) &&
                    (has_first_files(recipe, source)
                         ? put_in_dos_order(files, recipe, source, error)
                         : source == NULL || platter_files_put(files, source, "", NULL, error)) &&
                    platter_files_finish(files, error);
    platter_files_close(files);
    platter_disk_close(seen.disk, NULL);
    platter_plan_order_supplies(&change->plan, first_step);
    return ok;
}

/* The code of a volume that does not boot, and what mkfs.fat can put beside it. */
static bool plan_stub(const platter_mkfs_target *target, const platter_recipe *recipe,
                      const platter_fat_boot *boot, platter_change *change, platter_error *error)
{
    char *message = recipe->message_path != NULL
                        ? platter_io_load_text(recipe->message_path, 64 * KIB, error)
                        : NULL;

    const bool ok =
        (message != NULL || recipe->message_path == NULL) &&
        platter_boot_install_stub(&change->plan, &target->region, message, &change->notes, error);
    free(message);
    if (!ok || !recipe->fake_mbr)
        return ok;
    uint8_t tail[22] = {[6] = 0x80, [8] = 1};
    const uint32_t sectors = boot->layout.total_sectors;
    put32(tail, boot->serial);
    tail[10] = platter_fs_type_code(
        boot->layout.fs, sectors,
        !platter_fs_has_fixed_root(boot->layout.fs) ||
            platter_chs_from_lba(boot->geometry, sectors - 1).cylinder >= PLATTER_BIOS_CYLINDERS);
    platter_chs_pack(boot->geometry, sectors - 1, tail + 11);
    put32(tail + 18, sectors);
    return platter_fat_patch_boot(&target->region, boot, 440, tail, sizeof tail, &change->plan,
                                  error);
}

static bool plan_contents(const platter_mkfs_target *target, const platter_recipe *recipe,
                          const platter_settings *settings, platter_change *change,
                          platter_error *error)
{
    platter_notes *notes = &change->notes;
    platter_volume volume;
    if (recipe->image != NULL) {
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Copy %s to %s"), recipe->image,
                          target->subject.text);
        return platter_image_copy(&target->region, recipe->image, &change->plan, notes, error);
    }
    if (!platter_format_design(target, recipe, &settings->stamp, &volume, NULL, error))
        return false;
    platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Format %s (%s) as %s"), target->subject.text,
                      platter_size_format(target->region.size_bytes).text,
                      platter_volume_name(&volume).text);
    /* Again, so that the reasons come after the line that they explain. */
    if (!platter_format_design(target, recipe, &settings->stamp, &volume, notes, error))
        return false;
    if (recipe->from != NULL)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Copy the contents of %s to %s"),
                          recipe->from, target->subject.text);
    if (recipe->for_bios && recipe->boot.file == NULL && recipe->boot.code_path == NULL &&
        recipe->boot.dos == NULL)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the volume will not boot yet: name a boot file, or install a boot loader on it"));
    const platter_mkfs_input request = {target, &recipe->options, &settings->stamp, recipe->from};
    const platter_fs_ops *ops = platter_volume_ops(&volume);
    const platter_source *source = NULL;
    if (ops->files == NULL && recipe->from != NULL && settings->excludes != NULL)
        return platter_fail(error, _("%s is not available for %s"), "--exclude",
                            platter_volume_title(&volume));
    if (ops->files != NULL && !scan_source(recipe, settings, change, &source, error))
        return false;
    if (has_first_files(recipe, source))
        platter_fat_drop_label(&volume.fat);
    return ops->format(&request, &volume, &change->plan, error) &&
           (!ops->has_bpb || plan_stub(target, recipe, &volume.fat, change, error)) &&
           (ops->files == NULL || fill(target, recipe, source, settings, change, error)) &&
           platter_format_boot(target, &recipe->boot, settings, change, error);
}

bool platter_format_plan(const platter_mkfs_target *target, const platter_recipe *recipe,
                         const platter_settings *settings, platter_change *change,
                         platter_error *error)
{
    const size_t first_step = change->plan.steps.count;
    const uint64_t telling =
        recipe->image != NULL ? 4 * KIB : platter_fs_ops_of(recipe->options.fs)->head_bytes;
    const size_t head =
        telling != 0 ? (size_t)MIN(telling, target->region.size_bytes) : target->sector_bytes;
    if (!plan_contents(target, recipe, settings, change, error))
        return false;
    /* A stream writes its own head last. */
    return (change->plan.steps.count > first_step &&
            change->plan.steps.items[first_step].kind == PLATTER_STEP_STREAM) ||
           platter_plan_write_last(&change->plan, first_step, target->region.offset_bytes, head,
                                   error);
}
