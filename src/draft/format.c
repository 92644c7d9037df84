#include "platter/draft/format.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/io.h"
#include "platter/source/image.h"

/* An option that a file system has no use for is refused, not ignored. */
static bool check_recipe(const platter_recipe *recipe, platter_error *error)
{
    const platter_fs_options *options = &recipe->options;
    const platter_fs_row *row = platter_fs_row_of(options->fs);
    const struct {
        bool unfit;
        const char *name;
    } checks[] = {
        {options->fat_count > row->most_fats, "-f"},
        {options->fat_sectors != 0, "--fat-sectors"},
        {options->root_entries != 0, "-r"},
        {options->reserved_sectors != 0, "-R"},
        {options->media != 0, "-M"},
        {options->has_drive, "-D"},
        {options->has_backup, "-b"},
        {options->has_serial && !row->takes_serial, "-i"},
        {options->oem != NULL, "--oem"},
        {recipe->message_path != NULL, "-m"},
        {recipe->bad_blocks_path != NULL, "-l"},
        {recipe->test_surface, "-c"},
        {recipe->fake_mbr, "--mbr"},
        {recipe->boot.file != NULL, "--boot-file"},
        {recipe->boot.code_path != NULL, "--boot-code"},
        {recipe->from != NULL && !platter_fs_can_fill(options->fs), "--from"},
    };
    for (size_t i = 0; i < COUNT_OF(checks) && !row->has_bpb; i++)
        if (checks[i].unfit)
            return platter_fail(error, _("%s is not available for %s"), checks[i].name,
                                platter_fs_title(options->fs));
    return !recipe->fake_mbr || (recipe->boot.file == NULL && recipe->boot.code_path == NULL) ||
           platter_fail(error, _("--mbr needs the room in the boot sector that boot code takes"));
}

bool platter_format_preview(const platter_site *site, const platter_recipe *recipe,
                            const platter_stamp *stamp, platter_volume *volume,
                            platter_notes *reasons, platter_error *error)
{
    const platter_fs_options *options = &recipe->options;
    *volume = (platter_volume){.fs = options->fs,
                               .size_bytes = site->region.size_bytes,
                               .capacity_bytes = site->region.size_bytes};
    if (recipe->image != NULL)
        return true;
    memcpy(volume->label, options->label, sizeof volume->label);
    return check_recipe(recipe, error) &&
           platter_fs_row_of(options->fs)
               ->design(&(platter_request){site, options, stamp, recipe->from}, volume, reasons,
                        error);
}

static const platter_source *find_child(const platter_source *folder, const char *name)
{
    for (uint32_t i = 0; folder != NULL && i < folder->child_count; i++)
        if (platter_text_same(folder->children[i].origin.name, name))
            return &folder->children[i];
    return NULL;
}

static bool has_efi_loader(const platter_source *source)
{
    const platter_source *folder = find_child(find_child(source, "EFI"), "BOOT");
    for (uint32_t i = 0; folder != NULL && i < folder->child_count; i++)
        if (platter_boot_is_efi_name(folder->children[i].origin.name))
            return true;
    return false;
}

static bool scan_source(const platter_recipe *recipe, platter_change *change,
                        const platter_source **source, platter_error *error)
{
    *source = recipe->source;
    if (recipe->from != NULL && *source == NULL) {
        platter_source *scanned = platter_source_scan(recipe->from, change->plan.disk->name, error);
        if (scanned == NULL ||
            !platter_plan_keep(&change->plan, scanned, platter_source_free, error))
            return false;
        *source = scanned;
    }
    if (recipe->for_uefi && !has_efi_loader(*source))
        platter_notes_add(
            &change->notes, PLATTER_NOTE_WARNING,
            _("there is no EFI/BOOT/BOOT*.EFI on the volume, so firmware will find nothing to start"));
    return *source == NULL || (*source)->is_folder ||
           platter_fail(error, _("%s is a file, not a folder"), recipe->from);
}

static bool fill(const platter_site *site, const platter_recipe *recipe,
                 const platter_settings *settings, platter_change *change, platter_error *error)
{
    const platter_source *source;
    if (!scan_source(recipe, change, &source, error))
        return false;
    if (source == NULL && recipe->bad_blocks_path == NULL && !recipe->test_surface)
        return true;
    platter_region seen = site->region;
    seen.disk = platter_plan_view(&change->plan, error);
    platter_files *files = seen.disk != NULL
                               ? platter_files_open(&seen, recipe->options.codepage,
                                                    &settings->stamp, &change->plan, error)
                               : NULL;
    const bool ok = files != NULL &&
                    platter_format_mark_bad(site, recipe, files, &change->notes, error) &&
                    (source == NULL || platter_files_put(files, source, "", NULL, error)) &&
                    platter_files_finish(files, error);
    platter_files_close(files);
    platter_disk_close(seen.disk, NULL);
    return ok;
}

/* The code of a volume that does not boot, and what mkfs.fat can put beside it. */
static bool plan_stub(const platter_site *site, const platter_recipe *recipe,
                      const platter_fat_boot *boot, platter_change *change, platter_error *error)
{
    char *message = recipe->message_path != NULL
                        ? platter_io_load_text(recipe->message_path, 64 * KIB, error)
                        : NULL;

    const bool ok =
        (message != NULL || recipe->message_path == NULL) &&
        platter_boot_install_stub(&change->plan, &site->region, message, &change->notes, error);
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
    return platter_fat_patch_boot(&site->region, boot, 440, tail, sizeof tail, &change->plan,
                                  error);
}

static bool plan_contents(const platter_site *site, const platter_recipe *recipe,
                          const platter_settings *settings, platter_change *change,
                          platter_error *error)
{
    platter_notes *notes = &change->notes;
    platter_volume volume;
    if (recipe->image != NULL) {
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Copy %s to %s"), recipe->image,
                          site->subject.text);
        return platter_image_copy(&site->region, recipe->image, &change->plan, error);
    }
    if (!platter_format_preview(site, recipe, &settings->stamp, &volume, NULL, error))
        return false;
    platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Format %s (%s) as %s"), site->subject.text,
                      platter_size_format(site->region.size_bytes).text,
                      platter_volume_name(&volume).text);
    /* Again, so that the reasons come after the line that they explain. */
    if (!platter_format_preview(site, recipe, &settings->stamp, &volume, notes, error))
        return false;
    if (recipe->from != NULL)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Copy the contents of %s to %s"),
                          recipe->from, site->subject.text);
    if (recipe->for_bios && recipe->boot.file == NULL && recipe->boot.code_path == NULL)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the volume will not boot yet: name a boot file, or install a boot loader on it"));
    const platter_request request = {site, &recipe->options, &settings->stamp, recipe->from};
    return platter_volume_row(&volume)->format(&request, &volume, &change->plan, error) &&
           (!platter_volume_row(&volume)->has_bpb ||
            plan_stub(site, recipe, &volume.fat, change, error)) &&
           (platter_volume_row(&volume)->files == NULL ||
            fill(site, recipe, settings, change, error)) &&
           platter_format_boot(site, &recipe->boot, settings, change, error);
}

bool platter_format_plan(const platter_site *site, const platter_recipe *recipe,
                         const platter_settings *settings, platter_change *change,
                         platter_error *error)
{
    const size_t first_step = change->plan.steps.count;
    const uint64_t telling =
        recipe->image != NULL ? 4 * KIB : platter_fs_row_of(recipe->options.fs)->head_bytes;
    const size_t head =
        telling != 0 ? (size_t)MIN(telling, site->region.size_bytes) : site->sector_bytes;
    return plan_contents(site, recipe, settings, change, error) &&
           platter_plan_write_last(&change->plan, first_step, site->region.offset_bytes, head,
                                   error);
}
