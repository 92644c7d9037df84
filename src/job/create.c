/* A whole disk in one step: a table with one partition, and a volume in it. */
#include <sys/stat.h>

#include "job/task.h"

#include "base/common.h"
#include "platter/table/type.h"
#include "source/archive.h"

bool platter_creation_set_preset(platter_creation *creation, const char *name, platter_error *error)
{
    creation->floppy = platter_floppy_named(name);
    creation->preset = creation->floppy != NULL         ? PLATTER_PRESET_FLOPPY
                       : platter_text_same(name, "esp") ? PLATTER_PRESET_ESP
                       : platter_text_same(name, "sd")  ? PLATTER_PRESET_SD
                                                        : PLATTER_PRESET_NONE;
    return creation->preset != PLATTER_PRESET_NONE ||
           platter_fail(
               error,
               _("'%s' is not a preset; choose esp, sd, or floppy- and one of 160, 180, 320, 360, 720, 1200, 1440, 1680 and 2880"),
               name);
}

platter_table_kind platter_creation_usual_table(const platter_table *table, platter_notes *notes)
{
    const platter_table_kind kind = platter_table_usual_kind(table->disk_sectors);
    if (kind != platter_table_usual_kind(0))
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("GPT is used, because an MBR counts sectors in 32 bits and reaches only %s of this disk"),
            platter_size_format((UINT64_C(1) << 32) * table->sector_bytes).text);
    return kind;
}

void platter_creation_usual_fs(platter_recipe *recipe, uint64_t sector_count, platter_notes *notes)
{
    if (recipe->options.fs != PLATTER_FS_NONE || recipe->for_uefi || sector_count <= UINT32_MAX)
        return;
    recipe->options.fs = PLATTER_FS_EXFAT;
    platter_notes_add(notes, PLATTER_NOTE_WARNING,
                      _("exFAT is used, because the volume is too large for FAT32"));
}

static bool choose_table(const platter_creation *creation, const platter_draft *draft,
                         platter_table_kind *kind, platter_notes *notes, platter_error *error)
{
    const platter_table *table = &draft->table;
    const uint64_t size_bytes = table->disk_sectors * table->sector_bytes;
    const platter_floppy *floppy =
        table->sector_bytes == 512 ? platter_floppy_sized(size_bytes) : NULL;
    const platter_fs fs = creation->recipe.options.fs;
    *kind = creation->has_table ? creation->table : PLATTER_TABLE_MBR;
    if (creation->preset == PLATTER_PRESET_FLOPPY) {
        if (floppy != creation->floppy)
            return platter_fail(
                error, _("%s is %ju sectors of 512 bytes, and the disk has %ju sectors of %u"),
                creation->floppy->name, platter_geometry_capacity(creation->floppy->geometry),
                table->disk_sectors, table->sector_bytes);
        if ((creation->has_table && *kind != PLATTER_TABLE_NONE) || !platter_fs_suits_floppy(fs))
            return platter_fail(error, _("a standard floppy is FAT12 without a partition table"));
    }
    if (creation->preset == PLATTER_PRESET_ESP && !platter_fs_ops_of(fs)->firmware_reads)
        return platter_fail(error, _("firmware reads only FAT on an EFI system partition"));
    if (creation->preset == PLATTER_PRESET_SD && *kind != PLATTER_TABLE_MBR)
        return platter_fail(error, _("the SD card layout has an MBR; leave out --table"));
    if (size_bytes == round_down(MIB * 144 / 100, 512) || size_bytes == round_down(1440000, 512))
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("a 1.44M floppy has 1440 KiB; --preset floppy-1440 makes one"));
    if (creation->has_table || creation->preset == PLATTER_PRESET_SD)
        return true;
    if (draft->disk->is_partition ||
        (floppy != NULL && platter_fs_suits_floppy(fs) && creation->preset != PLATTER_PRESET_ESP)) {
        *kind = PLATTER_TABLE_NONE;
    } else {
        *kind = platter_creation_usual_table(table, notes);
    }
    return true;
}

static bool fill_table(const platter_creation *creation, platter_draft *draft, platter_order *order,
                       const platter_stamp *stamp, platter_notes *notes, platter_error *error)
{
    const platter_dos *dos = creation->recipe.boot.dos;
    platter_table *table = &draft->table;
    platter_gap gaps[PLATTER_GAPS_MAX];
    if (platter_table_gaps(table, gaps) == 0)
        return platter_fail(error, _("the disk is too small for a partition with this alignment"));
    platter_partition partition = {
        .start_lba = gaps[0].start_lba,
        .sector_count = platter_table_aligned_room(table, gaps[0].start_lba, gaps[0].sector_count)};
    if (dos != NULL && dos->is_old) {
        const uint64_t cylinder = (uint64_t)table->geometry.heads * table->geometry.sectors,
                       end = round_down(
                           MIN(partition.start_lba + dos->most_bytes / PLATTER_SECTOR_MIN,
                               PLATTER_BIOS_CYLINDERS * cylinder),
                           cylinder);
        if (end > partition.start_lba && end <= platter_partition_last(&partition)) {
            partition.sector_count = end - partition.start_lba;
            platter_notes_add(
                notes, PLATTER_NOTE_WARNING,
                _("%s can use only %s in one partition here, so the rest of the disk is left free"),
                dos->name, platter_size_format(partition.sector_count * PLATTER_SECTOR_MIN).text);
        }
    }
    if (!platter_draft_add(draft, &gaps[0], &partition, stamp, error))
        return false;
    order->tag = partition.tag;
    return creation->preset != PLATTER_PRESET_ESP ||
           platter_table_set_type(table, partition.number,
                                  platter_type_of(table->kind, PLATTER_TYPE_ESP), error);
}

bool platter_creation_draft(const platter_creation *creation, platter_draft *draft,
                            const platter_settings *settings, platter_notes *notes,
                            platter_error *error)
{
    const platter_stamp *stamp = &settings->stamp;
    const platter_dos *dos = creation->recipe.boot.dos;
    platter_order order = {.recipe = creation->recipe};
    platter_fs_options *options = &order.recipe.options;
    const platter_table *table = &draft->table;
    const bool has_code =
        order.recipe.boot.file != NULL || order.recipe.boot.code_path != NULL || dos != NULL;
    platter_table_kind kind;
    if (table->disk_sectors == 0)
        return platter_fail(error,
                            _("the image is empty; give it a size with 'platter create --size'"));
    if (!choose_table(creation, draft, &kind, notes, error) ||
        !platter_draft_start_table(draft, kind, stamp, error))
        return false;
    if (dos != NULL && platter_table_ops_of(kind)->has_chs)
        platter_draft_suit_dos(draft, settings);
    if (dos != NULL && dos->is_old && creation->floppy != NULL &&
        creation->floppy->root_entries == 16)
        options->root_entries = 224;
    order.recipe.for_uefi = creation->preset == PLATTER_PRESET_ESP;
    order.recipe.for_bios =
        creation->bootable && creation->mbr_path == NULL && !order.recipe.for_uefi;
    options->preferred = order.recipe.for_uefi ? PLATTER_FS_FAT32 : PLATTER_FS_NONE;
    options->unaligned |= table->alignment.by_cylinder; /* as DOS formats */
    if (kind != PLATTER_TABLE_NONE &&
        !(creation->preset == PLATTER_PRESET_SD
              ? platter_draft_lay_out_sd(draft, &order, stamp, error)
              : fill_table(creation, draft, &order, stamp, notes, error)))
        return false;
    const bool boots = kind != PLATTER_TABLE_NONE &&
                       (creation->bootable || has_code || creation->mbr_path != NULL);
    if (boots && creation->preset != PLATTER_PRESET_SD)
        platter_draft_suit_emulator(draft, true);
    platter_creation_usual_fs(
        &order.recipe, table->count > 0 ? table->partitions[0].sector_count : table->disk_sectors,
        notes);
    if ((dos != NULL && !platter_draft_admit_dos(draft, dos, 1, error)) ||
        !platter_draft_order(draft, &order, stamp, error))
        return false;

    draft->mbr_path = creation->mbr_path;
    draft->install_mbr = creation->mbr_path != NULL;
    return !boots || platter_draft_make_bootable(draft, 1, true, error);
}

bool platter_prepare_create(task *self, platter_error *error)
{
    const platter_job *job = self->job;
    platter_creation *creation = &self->creation;
    const uint32_t sector_bytes = MAX(job->opening.sector_bytes, PLATTER_SECTOR_MIN);
    struct stat status;
    if (job->disk != NULL || self->image_bytes != 0)
        return true;
    if (!self->request->fits_contents || creation->floppy != NULL) {
        if (stat(job->name, &status) != 0 || !S_ISBLK(status.st_mode))
            self->image_bytes =
                platter_geometry_capacity(creation->floppy != NULL ? creation->floppy->geometry
                                                                   : job->settings.geometry) *
                sector_bytes;
        return true;
    }
    /* ext4 is filled by mke2fs, which reads the folder itself. */
    if (platter_fs_ops_of(creation->recipe.options.fs)->estimate == NULL) {
        platter_source *source =
            platter_source_open(creation->recipe.from, job->name, job->settings.excludes,
                                job->settings.codepage, &self->step.remarks, error);
        creation->recipe.source = source;
        if (source == NULL ||
            !platter_plan_own(&self->step.owner, source, platter_source_free, error))
            return false;
    }
    return platter_creation_fit(creation, job->name, sector_bytes, &job->settings,
                                &self->image_bytes, error);
}

bool platter_task_create(task *self, platter_error *error)
{
    const platter_settings *settings = &self->job->settings;
    platter_draft *draft = platter_task_edit(self);
    return platter_creation_draft(&self->creation, draft, settings, &self->step.remarks, error) &&
           (!self->job->is_interactive ||
            platter_draft_rehearse(draft, draft->orders.items, settings, error));
}
