/* Making a volume's boot sector load something. */
#include "base/bytes.h"
#include "base/common.h"
#include "draft/format.h"

static bool find_boot_file(const platter_region *region, const char *name,
                           const platter_settings *settings, platter_entry *entry,
                           platter_error *error)
{
    if (strpbrk(name + strspn(name, "/\\"), "/\\") != NULL)
        return platter_fail(error, _("the boot file must be in the root directory, and %s is not"),
                            name);
    platter_files *files =
        platter_files_open(region, settings->codepage, &settings->stamp, NULL, error);
    const bool found = files != NULL && (platter_files_find(files, name, entry, error) ||
                                         platter_fail_in(error, _("the boot file")));
    platter_files_close(files);
    return found && (!platter_entry_is_folder(entry) ||
                     platter_fail(error, _("the boot file %s is a folder"), name));
}

/* Our code finds the volume by its hidden sectors, which some formatters leave at 0. */
static bool mend_start(const platter_mkfs_target *target, const platter_fat_boot *boot,
                       platter_change *change, platter_error *error)
{
    uint8_t field[4];
    if (target->hidden_sectors + boot->layout.total_sectors > UINT32_MAX)
        return platter_fail(error,
                            _("the volume lies beyond the 2 TiB that a boot sector reaches"));
    /* A bare volume with hidden sectors is meant to be copied into a partition. */
    if (boot->hidden_sectors == target->hidden_sectors || target->hidden_sectors == 0)
        return true;
    put32(field, target->hidden_sectors);
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION,
                      _("Correct the hidden sectors of %s from %u to %ju"), target->subject.text,
                      boot->hidden_sectors, target->hidden_sectors);
    return platter_fat_patch_boot(&target->region, boot, 28, field, sizeof field, &change->plan,
                                  error);
}

static bool install_dos(const platter_mkfs_target *target, const platter_fat_boot *boot,
                        const platter_dos *dos, const platter_entry *kernel, platter_change *change,
                        platter_error *error)
{
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Install %s on %s"), dos->name,
                      target->subject.text);
    /* DOSBox finds the geometry only of whole cylinders of 16 heads by 63 sectors, and reads no
     * further than 4 GiB. */
    const platter_geometry geometry =
        platter_geometry_fit(target->geometry, change->plan.size_bytes / PLATTER_SECTOR_MIN);
    if (target->in_table && !target->region.disk->is_device && change->plan.size_bytes < 4 * GIB)
        platter_notes_add(&change->notes, PLATTER_NOTE_HINT,
                          _("In DOSBox: IMGMOUNT 2 %s -fs none -size 512,%u,%u,%ju, and BOOT -l C"),
                          target->region.disk->name, geometry.sectors, geometry.heads,
                          MAX(MIN((uint64_t)geometry.cylinders, PLATTER_BIOS_CYLINDERS), 1));
    if (dos->protocol == PLATTER_BOOTS_WHOLE)
        return platter_boot_install_loader(&change->plan, &target->region, kernel->short_name,
                                           kernel->size_bytes, dos->address, error);
    if (!platter_fs_has_fixed_root(boot->layout.fs))
        platter_notes_add(&change->notes, PLATTER_NOTE_WARNING,
                          _("FAT32 needs MS-DOS 7.1, of Windows 95 OSR2 or later"));
    return platter_boot_install_ms_dos(&change->plan, &target->region, dos->protocol,
                                       kernel->short_name, error);
}

static bool install_loader(const platter_mkfs_target *target, const platter_region *seen,
                           const platter_boot_choice *choice, const platter_settings *settings,
                           platter_change *change, platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_fat_boot boot;
    platter_entry entry;
    if (!platter_region_read(seen, 0, sector, sizeof sector, error))
        return false;
    if (!platter_fat_decode(sector, &boot, error))
        return platter_fail(error, _("boot code can be installed only on a sound FAT volume"));
    if (choice->dos != NULL)
        return find_boot_file(seen, choice->dos->files[0].origin.name, settings, &entry, error) &&
               install_dos(target, &boot, choice->dos, &entry, change, error) &&
               mend_start(target, &boot, change, error);
    if (!find_boot_file(seen, choice->file, settings, &entry, error) ||
        !(platter_boot_install_loader(&change->plan, &target->region, entry.short_name,
                                      entry.size_bytes, choice->address, error) ||
          platter_fail_in(error, "%s", entry.name)))
        return false;
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION,
                      _("Install a boot sector on %s that loads %s at %04X:%04X"),
                      target->subject.text, entry.alias, choice->address.segment,
                      choice->address.offset);
    if (!platter_text_same(entry.name, entry.alias))
        platter_notes_add(
            &change->notes, PLATTER_NOTE_WARNING,
            _("the boot sector knows %s only by its short name %s, which may change if the file is replaced"),
            entry.name, entry.alias);
    return mend_start(target, &boot, change, error);
}

bool platter_format_boot(const platter_mkfs_target *target, const platter_boot_choice *choice,
                         const platter_settings *settings, platter_change *change,
                         platter_error *error)
{
    if (choice->code_path != NULL) {
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION,
                          _("Install the boot code from %s on %s"), choice->code_path,
                          target->subject.text);
        return platter_boot_install_code(&change->plan, &target->region, choice->code_path, error);
    }
    if (choice->file == NULL && choice->dos == NULL)
        return true;
    platter_region seen = target->region;
    seen.disk = platter_plan_view(&change->plan, error);
    const bool ok =
        seen.disk != NULL && install_loader(target, &seen, choice, settings, change, error);
    platter_disk_close(seen.disk, NULL);
    return ok;
}
