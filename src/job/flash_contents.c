/* Saying what an image holds: its table, its volumes, and what it boots under. */
#include "base/bytes.h"
#include "base/common.h"
#include "job/flash.h"
#include "platter/table/type.h"

/* The first volume of most images for boards starts within 8 MiB. */
#define LOOK_BYTES (8 * MIB + 256 * KIB)

static void tell_partitions(const platter_survey *survey, platter_notes *lines)
{
    platter_place place;
    const platter_phrase title = survey->table.iso.size_bytes != 0
                                     ? platter_iso_title(&survey->table.iso)
                                     : platter_table_title(&survey->table, survey->foreign_table);
    platter_notes_add(lines, PLATTER_NOTE_FACT, _("The image holds: %s"), title.text);
    for (size_t cursor = 0;
         platter_survey_next_place(survey, &cursor, &place) && place.partition != NULL;)
        platter_notes_add(
            lines, PLATTER_NOTE_FACT, "  %s: %s, %s", platter_place_name(place.partition).text,
            platter_size_format(place.partition->sector_count * survey->table.sector_bytes).text,
            place.volume->type[0] != '\0' ? platter_volume_name(place.volume).text
                                          : platter_type_title(place.partition->type).text);
}

static void tell_verdict(const char *firmware, platter_outcome outcome, platter_notes *lines)
{
    if (outcome != PLATTER_STOPS)
        platter_notes_add(lines, PLATTER_NOTE_FACT,
                          outcome == PLATTER_BOOTS
                              ? _("It boots under %s.")
                              : _("It may boot under %s; that was not followed to a loader."),
                          firmware);
}

/* Not all firmware looks for an ISO's catalogue on a stick. Of a loader only the start is read, so
 * an image that is cut short may lack the rest. */
static void tell_boot(const platter_survey *survey, const platter_settings *settings,
                      bool is_cut_short, image_contents *contents)
{
    platter_report report = {0};
    platter_verdict by_table;
    platter_check_boot(survey, settings, &report);
    contents->boots_uefi =
        !is_cut_short && platter_check_uefi_by_table(survey, settings, &by_table);
    const platter_outcome uefi =
        contents->boots_uefi ? PLATTER_BOOTS : MIN(report.uefi.outcome, PLATTER_MAY_BOOT);
    tell_verdict("UEFI", uefi, &contents->lines);
    tell_verdict(_("a BIOS"),
                 MIN(report.bios.outcome, is_cut_short ? PLATTER_MAY_BOOT : PLATTER_BOOTS),
                 &contents->lines);
    if (uefi == PLATTER_STOPS && report.bios.outcome == PLATTER_STOPS && !contents->is_bare)
        platter_notes_add(
            &contents->lines, PLATTER_NOTE_FACT,
            _("It has no loader that a BIOS or UEFI would start; a board may have its own way."));
}

/* What cannot be read is not described; writing it will say why. */
static void describe(const flashing *flash, platter_disk *image, bool is_whole,
                     image_contents *contents)
{
    const platter_job *job = flash->job;
    const bool is_for_disk = flash->request.number == 0;
    const platter_settings settings = {.stamp = job->settings.stamp,
                                       .codepage = job->settings.codepage};
    platter_error ignored;
    platter_survey *survey = image != NULL ? platter_survey_take(image, &settings, &ignored) : NULL;
    platter_notes *lines = &contents->lines;
    if (survey == NULL)
        return;
    const platter_partition *last = platter_table_last(&survey->table);
    contents->has_table = last != NULL && last->start_lba != 0;
    contents->has_own_partition = last != NULL && !last->in_iso;
    contents->sector_bytes = last != NULL
                                 ? survey->table.sector_bytes
                                 : MAX(survey->whole.sector_bytes, survey->whole.block_bytes);
    contents->least_bytes = last != NULL
                                ? (platter_partition_last(last) + 1) * survey->table.sector_bytes
                                : survey->whole.size_bytes;
    contents->is_whole = is_whole || !is_for_disk;
    contents->is_bare = survey->table.count == 0 && survey->foreign_table[0] == '\0' &&
                        survey->whole.type[0] == '\0' && survey->table.iso.size_bytes == 0;
    if (survey->table.kind != PLATTER_TABLE_NONE || survey->foreign_table[0] != '\0')
        tell_partitions(survey, lines);
    else if (contents->is_bare)
        platter_notes_add(lines, PLATTER_NOTE_FACT,
                          _("The image holds no partition table, and no volume."));
    else
        platter_notes_add(lines, PLATTER_NOTE_FACT,
                          _("The image holds %s, without a partition table."),
                          platter_volume_name(&survey->whole).text);
    if (is_for_disk && is_whole)
        tell_boot(survey, &settings, platter_flash_is_cut_short(flash, survey, image->size_bytes),
                  contents);
    else if (is_for_disk && !contents->is_bare)
        platter_notes_add(
            lines, PLATTER_NOTE_FACT,
            _("Its other volumes, and what it boots under, show once it is unpacked."));
    platter_survey_free(survey);
}

static bool is_text(const platter_stream *stream)
{
    const size_t length = (size_t)MIN(stream->size_bytes, PLATTER_SECTOR_MIN);
    for (size_t i = 0; i < length; i++)
        if (stream->start[i] < ' ' && stream->start[i] != '\t' && stream->start[i] != '\r' &&
            stream->start[i] != '\n')
            return false;
    return true;
}

static void warn_of_bare(const platter_stream *stream, platter_notes *notes)
{
    platter_notes_add(
        notes, PLATTER_NOTE_WARNING,
        all_zero(stream->start, stream->start_length)
            ? _("%s starts with nothing but zeros; see that the arguments are not swapped")
        : is_text(stream)
            ? _("%s is text, with no table of partitions and no volume; is it the checksum file or the block map of the image?")
            : _("%s has no table of partitions and no volume, so it may not be a disk image"),
        stream->name);
}

bool platter_flash_describe_source(flashing *flash, platter_notes *notes, platter_error *error)
{
    const platter_stream *stream = platter_download_stream(flash->download);
    platter_disk *plain = platter_download_plain(flash->download), *image = NULL;
    bool is_whole = true;
    if (plain == NULL) {
        size_t length = LOOK_BYTES;
        const uint8_t *start = platter_download_look(flash->download, &length, &is_whole, error);
        if (start == NULL ||
            (image = platter_disk_start_only(start, length,
                                             is_whole ? length : MIN(stream->size_bytes, 2 * TIB),
                                             error)) == NULL)
            return false;
    }
    describe(flash, plain != NULL ? plain : image, is_whole, &flash->contents);
    if (flash->contents.is_bare)
        warn_of_bare(stream, notes);
    platter_disk_close(image, NULL);
    return true;
}

void platter_flash_describe_written(const flashing *flash, image_contents *contents)
{
    platter_error ignored;
    platter_plan nothing;
    platter_plan_init(&nothing, flash->job->disk);
    nothing.size_bytes =
        MIN(nothing.size_bytes,
            round_up(platter_download_stream(flash->download)->size_bytes, PLATTER_SECTOR_MIN));
    platter_disk *image = platter_plan_view(&nothing, &ignored);
    describe(flash, image, true, contents);
    platter_disk_close(image, NULL);
}
