/* What the bad sectors of a saved disk have cost. */
#include "base/common.h"
#include "job/save.h"
#include "survey/undo/manifest.h"

typedef struct {
    const platter_spans *bad;
    platter_spans unexplained;
    platter_word place;
    platter_notes *files;
} blaming;

static void blame(void *context, const char *path, const platter_entry *entry, uint64_t hash,
                  platter_span extent)
{
    blaming *state = context;
    const platter_notes *files = state->files;
    char line[4096];
    (void)hash;
    if (!platter_spans_touch(state->bad, extent.start, extent.end))
        return;
    platter_spans_subtract(&state->unexplained, PLATTER_ONE_SPAN(extent.start, extent.end));
    snprintf(line, sizeof line, _("/%s%s on %s"), path,
             platter_entry_is_folder(entry) && *path != '\0' ? "/" : "", state->place.text);
    if (files->lines.count == 0 ||
        strcmp(files->lines.items[files->lines.count - 1].text, line) != 0)
        platter_notes_add(state->files, PLATTER_NOTE_DETAIL, "%s", line);
}

void platter_save_name_damage(const platter_survey *survey, const platter_spans *bad,
                              platter_notes *notes)
{
    platter_notes files = {0};
    blaming state = {bad, platter_spans_copy(bad), .files = &files};
    platter_place place;
    platter_bad_sectors_warn(bad, survey->disk->sector_bytes,
                             _("sectors %ju to %ju cannot be read, and are zeros in the copy"),
                             notes);
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        const uint64_t start = place.region.offset_bytes, end = start + place.region.size_bytes;
        manifest_writer writer = {.watch = blame, .context = &state};
        state.place = platter_place_name(place.partition);
        if (platter_volume_has_files(place.volume) && platter_spans_touch(bad, start, end))
            platter_manifest_add_volume(&writer, &place.region, 0);
        free(writer.manifest.bytes);
        if (platter_spans_touch(&state.unexplained, start, end))
            platter_notes_add(
                notes, PLATTER_NOTE_WARNING,
                platter_volume_has_files(place.volume)
                    ? _("on %s, that also hit the volume's own structures, so more files may be damaged; run 'platter check' on the copy")
                    : _("on %s, platter cannot tell which files that hit; check the copy with the file system's own tool"),
                state.place.text);
    }
    for (size_t i = 0; i < files.lines.count; i++)
        platter_notes_add(notes, PLATTER_NOTE_WARNING, _("damaged in the copy: %s"),
                          files.lines.items[i].text);
    platter_spans_free(&state.unexplained);
    platter_notes_free(&files);
}
