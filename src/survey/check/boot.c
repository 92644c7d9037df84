/* Following a BIOS and UEFI firmware, link by link, as far as a loader. */
#include <stdarg.h>

#include "base/bytes.h"
#include "base/common.h"
#include "boot/boot.h"
#include "platter/table/type.h"
#include "survey/check/parts.h"
#include "survey/dos.h"

/* Says whether it boots. */
static bool judge(platter_verdict *verdict, platter_outcome outcome, const char *format, ...)
    PLATTER_PRINTF(3, 4);
static bool judge(platter_verdict *verdict, platter_outcome outcome, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict->text, sizeof verdict->text, format, arguments);
    va_end(arguments);
    verdict->outcome = verdict->usual = outcome;
    return outcome == PLATTER_BOOTS;
}

typedef struct {
    platter_files *files;
    const uint8_t *short_name; /* to look for; NULL for a UEFI loader */
    bool found;
    platter_entry entry;
} search;

static bool match(void *context, const char *path, const platter_entry *entry, platter_error *error)
{
    search *state = context;
    (void)path;
    (void)error;
    const bool wanted = state->short_name != NULL ? memcmp(entry->short_name, state->short_name,
                                                           sizeof entry->short_name) == 0
                                                  : platter_boot_is_efi_name(entry->name);
    if (wanted && !state->found && !platter_entry_is_folder(entry)) {
        state->entry = *entry;
        state->found = true;
    }
    return true;
}

/* Gives the file's entry and its first sector. */
static bool find_file(const platter_place *place, const platter_settings *settings,
                      const char *folder, search *state, uint8_t head[PLATTER_SECTOR_MIN])
{
    platter_entry entry;
    platter_runs runs = {0};
    platter_error ignored;
    state->files =
        platter_files_open(&place->region, settings->codepage, &settings->stamp, NULL, &ignored);
    const bool ok =
        state->files != NULL && platter_files_find(state->files, folder, &entry, &ignored) &&
        platter_entry_is_folder(&entry) &&
        platter_files_walk(state->files, &entry, &(platter_walk){.visit = match, .context = state},
                           &ignored) &&
        state->found && platter_files_runs(state->files, &state->entry, &runs, &ignored) &&
        runs.count > 0 &&
        platter_disk_read(place->region.disk,
                          platter_files_run_region(state->files, runs.items[0]).offset_bytes, head,
                          PLATTER_SECTOR_MIN, &ignored);
    free(runs.items);
    platter_files_close(state->files);
    return ok;
}

bool platter_check_read_code(const platter_place *place, platter_code *code)
{
    const platter_volume *volume = place->volume;
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_error ignored;
    if (!platter_region_read(&place->region, 0, sector, sizeof sector, &ignored) ||
        !has_boot_signature(sector))
        return false;
    *code = (platter_code){.kind = PLATTER_CODE_OTHER,
                           .is_foreign_stub = platter_boot_is_foreign_stub(sector)};
    if (platter_volume_ops(volume)->has_bpb && volume->sector_bytes != 0)
        *code = platter_boot_identify(sector, volume->fs);
    else if (volume->boot.only_halts || code->is_foreign_stub)
        code->kind = PLATTER_CODE_STUB;
    return true;
}

/* "KERNEL  BIN" as KERNEL.BIN. */
static platter_word dotted(const uint8_t *short_name)
{
    const char *base = (const char *)short_name, *ending = base + 8;
    int base_length = 8, ending_length = 3;
    while (base_length > 0 && base[base_length - 1] == ' ')
        base_length--;
    while (ending_length > 0 && ending[ending_length - 1] == ' ')
        ending_length--;
    return platter_word_format("%.*s%s%.*s", base_length, base, ending_length > 0 ? "." : "",
                               ending_length, ending);
}

static bool follow_code(const platter_survey *survey, const platter_place *place,
                        const platter_settings *settings, platter_verdict *verdict)
{
    const platter_volume *volume = place->volume;
    const platter_word name = platter_place_name(place->partition);
    uint8_t head[PLATTER_SECTOR_MIN];
    platter_code code;
    if (!platter_check_read_code(place, &code))
        return judge(verdict, PLATTER_STOPS, _("%s has no boot sector with the signature 55 AA"),
                     name.text);

    if (code.kind <= PLATTER_CODE_STUB)
        return judge(
            verdict, PLATTER_STOPS,
            _("the boot sector of %s has no loader; 'platter boot --boot-file' installs one on FAT"),
            name.text);
    if (volume->geometry.heads != 0 && !survey->disk->is_partition &&
        volume->hidden_sectors * volume->sector_bytes != place->region.offset_bytes)
        return judge(
            verdict, PLATTER_STOPS,
            _("the boot sector of %s has the wrong hidden sectors, so it cannot find its files"),
            name.text);
    if (code.kind == PLATTER_CODE_OTHER && volume->geometry.heads != 0 &&
        platter_table_ops_of(survey->table.kind)->has_chs &&
        !platter_check_bios_agrees(&survey->table, volume->geometry) &&
        (!platter_geometry_fits_bios(volume->geometry) ||
         !platter_table_agrees(&survey->table, volume->geometry)))
        return judge(
            verdict, PLATTER_STOPS,
            _("the boot sector of %s disagrees with the table about the geometry; only code that reads by LBA gets further"),
            name.text);
    if (code.kind == PLATTER_CODE_OTHER)
        return judge(
            verdict, PLATTER_MAY_BOOT,
            _("it gets as far as the boot code of %s, which is not platter's and was not looked into"),
            name.text);
    search file = {.short_name = code.short_name};
    if (!find_file(place, settings, "/", &file, head))
        return judge(verdict, PLATTER_STOPS,
                     _("the boot file %s is missing from %s, or empty, or damaged"),
                     dotted(code.short_name).text, name.text);
    if (code.protocol != PLATTER_BOOTS_WHOLE &&
        file.entry.slot >= (code.protocol == PLATTER_BOOTS_MS_DOS ? 1 : 16))
        return judge(verdict, PLATTER_STOPS,
                     _("%s is not first in the root directory; 'platter boot --dos' puts it there"),
                     file.entry.name);
    if (file.entry.size_bytes > code.most_bytes)
        return judge(verdict, PLATTER_STOPS, _("the boot file %s exceeds the limit of %s"),
                     file.entry.name, platter_size_format(code.most_bytes).text);
    return judge(verdict, PLATTER_BOOTS, _("it loads %s from %s"), file.entry.name, name.text);
}

/* Floppy code reads by the boot sector's geometry, and a drive has its own. */
static void judge_floppy(const platter_volume *volume, const platter_floppy *floppy,
                         platter_verdict *verdict)
{
    enum { FIXED_DISK = 0xF8, MOST_CYLINDERS = 86, DMF_SECTORS = 21 };
    const platter_geometry own = volume->geometry;
    if (!platter_geometry_fits_bios(own) || (floppy == NULL && volume->layout.media == FIXED_DISK))
        return;
    const uint64_t cylinders =
        platter_geometry_fit(own, volume->size_bytes / PLATTER_SECTOR_MIN).cylinders;
    if (cylinders > MOST_CYLINDERS && platter_fs_suits_floppy(volume->fs))
        judge(verdict, PLATTER_MAY_BOOT,
              _("no floppy has %ju cylinders, so it boots only as a hard disk"), cylinders);
    else if (floppy != NULL && !platter_geometry_same(own, floppy->geometry))
        judge(verdict, PLATTER_MAY_BOOT,
              _("the boot sector has the geometry %u/%u, and a floppy of this size has %u/%u"),
              own.heads, own.sectors, floppy->geometry.heads, floppy->geometry.sectors);
    else if (own.sectors == DMF_SECTORS)
        judge(verdict, PLATTER_MAY_BOOT, _("QEMU does not boot a floppy of this format"));
}

/* The limits that 'platter boot --dos' goes by, and the geometry that an emulator would guess. */
static void judge_dos(const platter_survey *survey, const platter_place *place,
                      const platter_dos *dos, platter_verdict *verdict)
{
    const platter_table *table = &survey->table;
    const platter_geometry guess = platter_table_guess_geometry(table);
    const platter_mkfs_target target = {
        .region = place->region,
        .hidden_sectors = place->region.offset_bytes / PLATTER_SECTOR_MIN + survey->disk->start_lba,
        .geometry = table->geometry,
        .in_table = place->partition != NULL || survey->disk->is_partition,
        .subject = platter_place_name(place->partition)};
    platter_error why;
    if (place->partition != NULL && !platter_table_ops_of(table->kind)->has_chs)
        judge(verdict, PLATTER_STOPS, _("%s does not read GPT; use an MBR"), dos->name);
    else if (!platter_dos_check(dos, &target, &place->volume->fat.layout, &why))
        judge(verdict, PLATTER_STOPS, "%s", why.message);
    else if (dos->is_old && !target.in_table && target.region.size_bytes == 2880 * KIB)
        judge(verdict, PLATTER_MAY_BOOT,
              _("DOS before version 5 does not know floppies of 2880 KiB"));
    else if (dos->is_old && place->partition != NULL && !survey->disk->is_device &&
             survey->geometry_source != PLATTER_GEOMETRY_GIVEN &&
             !platter_geometry_same(guess, place->volume->geometry))
        judge(
            verdict, PLATTER_MAY_BOOT,
            _("%s reads by CHS; it is set up for %u/%u, and QEMU would guess %u/%u from the table, so give the emulator the geometry"),
            dos->name, place->volume->geometry.heads, place->volume->geometry.sectors, guess.heads,
            guess.sectors);
}

static bool follow_boot_sector(const platter_survey *survey, const platter_place *place,
                               const platter_settings *settings, platter_verdict *verdict)
{
    follow_code(survey, place, settings, verdict);
    if (verdict->outcome != PLATTER_STOPS && place->partition == NULL &&
        !survey->disk->is_partition)
        judge_floppy(place->volume, platter_floppy_sized(place->region.size_bytes), verdict);
    platter_dos *dos =
        verdict->outcome != PLATTER_STOPS ? platter_dos_booted_from(place, settings) : NULL;
    if (dos != NULL)
        judge_dos(survey, place, dos, verdict);
    platter_dos_free(dos);
    return verdict->outcome == PLATTER_BOOTS;
}

static bool follow_active(const platter_survey *survey, const platter_settings *settings,
                          platter_verdict *verdict)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);)
        if (place.partition == NULL || (place.partition->bootable && !place.partition->logical))
            return follow_boot_sector(survey, &place, settings, verdict);
    return judge(verdict, PLATTER_STOPS,
                 _("no primary partition is active; 'platter set -p N --bootable' sets the flag"));
}

/* ISOLINUX's MBR code has the El Torito image's sector at byte 432, and GRUB's the one four on. */
static bool follow_iso(const platter_iso *iso, const uint8_t *mbr, platter_verdict *verdict)
{
    const uint64_t lba = iso->bios_offset / PLATTER_SECTOR_MIN;
    if (all_zero(mbr, 432))
        return judge(verdict, PLATTER_STOPS,
                     lba != 0 ? _("the ISO has no MBR code, so a BIOS boots it only as a CD")
                              : _("the ISO has no BIOS loader"));
    if (lba != 0 && (get32(mbr + 432) == lba || get32(mbr + 432) == lba + 4))
        return judge(verdict, PLATTER_BOOTS, _("the ISO's MBR code starts its El Torito image"));
    return judge(verdict, PLATTER_MAY_BOOT,
                 _("the ISO has MBR code of its own, which was not looked into"));
}

static bool follow_bios(const platter_survey *survey, const platter_settings *settings,
                        platter_verdict *verdict)
{
    uint8_t mbr[PLATTER_SECTOR_MIN];
    platter_error why;
    platter_iso iso = survey->table.iso;
    if (survey->disk->sector_bytes != 512)
        return judge(verdict, PLATTER_STOPS, _("a BIOS boots only from 512-byte sectors"));
    if (!platter_disk_read(survey->disk, 0, mbr, sizeof mbr, &why))
        return judge(verdict, PLATTER_STOPS, "%s", why.message);
    if (iso.size_bytes != 0 ||
        (survey->table.kind == PLATTER_TABLE_NONE && !platter_volume_has_files(&survey->whole) &&
         platter_iso_read(survey->disk, &iso)))
        return follow_iso(&iso, mbr, verdict);
    if (survey->table.kind == PLATTER_TABLE_NONE || platter_boot_is_own_mbr(mbr))
        return follow_active(survey, settings, verdict);
    if (all_zero(mbr, 440))
        return judge(verdict, PLATTER_STOPS,
                     _("the MBR has no boot code; 'platter boot' installs it"));
    if (memmem(mbr, 440, "GRUB", 4) != NULL)
        return judge(verdict, PLATTER_MAY_BOOT, _("the MBR holds GRUB, which was not looked into"));
    platter_verdict usual;
    follow_active(survey, settings, &usual);
    judge(verdict, PLATTER_MAY_BOOT,
          _("the MBR code is not platter's and was not looked into; if it works as most do, %s"),
          usual.text);
    verdict->usual = usual.outcome;
    return false;
}

/* Firmware reads an ISO's catalogue on any medium, whatever its table lists. */
static bool follow_efi_image(const platter_survey *survey, const platter_settings *settings,
                             platter_verdict *verdict)
{
    const platter_iso *iso = &survey->table.iso;
    const platter_place image = {
        .region = platter_region_of(survey->disk, iso->efi_offset / survey->disk->sector_bytes,
                                    UINT64_MAX)};
    search file = {0};
    uint8_t head[PLATTER_SECTOR_MIN];
    return iso->efi_offset != 0 && find_file(&image, settings, "/EFI/BOOT", &file, head) &&
           platter_boot_is_efi_program(file.entry.name, head, file.entry.size_bytes) &&
           judge(verdict, PLATTER_BOOTS, _("it starts EFI/BOOT/%s from the ISO's EFI image"),
                 file.entry.name);
}

bool platter_check_uefi_by_table(const platter_survey *survey, const platter_settings *settings,
                                 platter_verdict *verdict)
{
    platter_place place;
    bool has_fat = false;
    judge(verdict, PLATTER_STOPS, _("there is no FAT volume for it to read"));
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        search file = {0};
        uint8_t head[PLATTER_SECTOR_MIN];
        if (!platter_volume_has_files(place.volume) || !place.volume->ops->firmware_reads)
            continue;
        const platter_word name = platter_place_name(place.partition);
        if (!find_file(&place, settings, "/EFI/BOOT", &file, head)) {
            if (!has_fat)
                judge(verdict, PLATTER_STOPS, _("no FAT volume has EFI/BOOT/BOOT*.EFI"));
        } else if (!platter_boot_is_efi_program(file.entry.name, head, file.entry.size_bytes)) {
            judge(verdict, PLATTER_STOPS, _("EFI/BOOT/%s on %s is not an EFI program"),
                  file.entry.name, name.text);
        } else {
            const bool is_esp =
                place.partition != NULL && platter_type_is(place.partition->type, PLATTER_TYPE_ESP);
            return judge(
                verdict, PLATTER_BOOTS,
                is_esp
                    ? _("it starts EFI/BOOT/%s from %s")
                    : _("it starts EFI/BOOT/%s from %s, though some firmware wants an EFI system partition"),
                file.entry.name, name.text);
        }
        has_fat = true;
    }
    return false;
}

void platter_check_boot(const platter_survey *survey, const platter_settings *settings,
                        platter_report *report)
{
    follow_bios(survey, settings, &report->bios);
    if (!follow_efi_image(survey, settings, &report->uefi))
        platter_check_uefi_by_table(survey, settings, &report->uefi);
}
