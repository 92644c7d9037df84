/* Flashing only what an image's volumes use. */
#include "base/common.h"
#include "disk/probe.h"
#include "job/flash.h"
#include "platter/survey/map.h"

#define LEAST_SAVING_BYTES (16 * MIB)

/* The ends of a partition go along, free or not, since old signatures there would make it look like
 * something else. */
static void add_ends(const platter_survey *survey, platter_spans *set)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        const uint64_t start = place.region.offset_bytes, end = start + place.region.size_bytes,
                       length = MIN(place.region.size_bytes, PLATTER_PROBE_BYTES);
        platter_spans_add(set, start, start + length);
        platter_spans_add(set, end - length, end);
    }
    platter_spans_normalise(set);
}

static bool find_used(const flashing *flash, platter_spans *used, platter_notes *notes,
                      platter_error *error)
{
    platter_disk *image = platter_download_plain(flash->download);
    platter_survey *survey =
        platter_survey_take(image, &(platter_settings){.is_quick = true}, error);
    platter_map *map = survey != NULL ? platter_map_open(survey, error) : NULL;
    platter_spans_add(used, 0, round_up(image->size_bytes, PLATTER_SECTOR_MIN));
    if (map != NULL) {
        const platter_notes *doubts = platter_map_doubts(map);
        platter_map_subtract_free(map, used);
        add_ends(survey, used);
        platter_spans_bridge(used, PLATTER_SKIP_BYTES);
        for (size_t i = 0; i < doubts->lines.count; i++)
            platter_notes_add(notes, PLATTER_NOTE_WARNING,
                              _("in the image, this is written whole: %s"),
                              doubts->lines.items[i].text);
    }
    const bool ok = map != NULL && (!used->incomplete || platter_fail_memory(error));
    platter_map_close(map);
    platter_survey_free(survey);
    return ok;
}

bool platter_flash_keep_to_used(flashing *flash, platter_notes *notes, platter_error *error)
{
    platter_spans used = {0};
    if (!platter_download_spool(flash->download, error)) {
        platter_notes_add(notes, PLATTER_NOTE_WARNING, _("the free space is written too: %s"),
                          error->message);
        return error->kind == PLATTER_ERROR_FAILED;
    }
    const bool ok = find_used(flash, &used, notes, error) &&
                    platter_download_keep_to(flash->download, &used, error);
    platter_spans_free(&used);
    return ok;
}

void platter_flash_hint_at_used(const flashing *flash, const platter_survey *survey,
                                platter_notes *notes)
{
    const platter_stream *stream = platter_download_stream(flash->download);
    uint64_t free_bytes = 0;
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        const platter_volume *volume = place.volume;
        if (volume->usage_known && !volume->dirty &&
            place.region.offset_bytes + volume->size_bytes <= stream->size_bytes)
            free_bytes += volume->capacity_bytes - MIN(volume->capacity_bytes, volume->used_bytes);
    }
    if (flash->request.number == 0 && !flash->request.only_used && stream->ranges == NULL &&
        free_bytes >= MAX(LEAST_SAVING_BYTES, stream->size_bytes / 3))
        platter_notes_add(notes, PLATTER_NOTE_HINT,
                          _("%s of this image is free space, which --used would leave out."),
                          platter_size_format(free_bytes).text);
}
