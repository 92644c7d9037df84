/* What is left of volumes in the free space that a change uses up. */
#include "base/common.h"
#include "job/preview/parts.h"
#include "survey/lost.h"

/* A new partition is searched no further, since formatting must stay quick on a slow stick. */
#define NEW_PARTITION_REACH (4 * MIB)

/* A volume that has moved leaves its FATs and backup superblocks behind, but not its head. */
static bool is_left_by_a_move(const platter_survey *survey, const platter_find *find)
{
    platter_place place;
    for (size_t cursor = 0; find->candidate.basis != PLATTER_BY_ITSELF &&
                            platter_survey_next_place(survey, &cursor, &place);)
        if (platter_preview_is_same_kind(place.volume, &find->volume) &&
            (find->candidate.basis == PLATTER_BY_FATS
                 ? place.volume->layout.fat_sectors == find->volume.layout.fat_sectors
                 : strcmp(place.volume->uuid, find->volume.uuid) == 0))
            return true;
    return false;
}

/* Mere traces are what a volume leaves behind when it shrinks. */
static bool is_worth_keeping(const platter_survey *survey, const platter_find *find)
{
    return find->candidate.basis != PLATTER_BY_TRACES && !is_left_by_a_move(survey, find);
}

static bool find_volume(const platter_survey *survey, platter_span stretch, uint64_t *offset)
{
    platter_disk *disk = survey->disk;
    platter_find find;
    if (stretch.start >= MIN(stretch.end, disk->size_bytes) ||
        !platter_search_quickly(
            survey, &(platter_region){disk, stretch.start, disk->size_bytes - stretch.start},
            stretch.end, is_worth_keeping, &find))
        return false;
    *offset = find.candidate.offset_bytes;
    return *offset >= stretch.start;
}

static void note_lost_volume(const comparison *state, platter_span stretch)
{
    uint64_t offset;
    if (find_volume(state->before, stretch, &offset))
        platter_notes_add(
            state->notes, PLATTER_NOTE_LOSS,
            _("what is left of a volume in the free space from sector %ju on, which 'platter rescue' could still find"),
            stretch.start / state->before->disk->sector_bytes);
}

static void note_new_partition(const comparison *state, const platter_place *place,
                               platter_span stretch)
{
    const platter_word name = platter_place_name(place->partition);
    const uint64_t start = place->region.offset_bytes;
    const bool is_formatted = platter_spans_touch(&state->formatted, start, start + 1);
    platter_disk *disk = state->before->disk;
    platter_volume stray;
    platter_error ignored;
    uint64_t offset;
    if (is_formatted && stretch.start == start && start < disk->size_bytes &&
        platter_volume_probe(
            &(platter_region){disk, start, MIN(place->region.size_bytes, disk->size_bytes - start)},
            state->settings->codepage, false, &stray, &ignored) &&
        stray.type[0] != '\0')
        platter_notes_add(state->notes, PLATTER_NOTE_LOSS, _("%s that was left where %s starts"),
                          platter_volume_name(&stray).text, name.text);
    else if (find_volume(state->before,
                         (platter_span){stretch.start,
                                        MIN(stretch.end, stretch.start + NEW_PARTITION_REACH)},
                         &offset))
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("%s takes over what is left of a volume at sector %ju, which 'platter rescue' could still find"),
            name.text, offset / disk->sector_bytes);
}

void platter_preview_free_space(const comparison *state)
{
    const platter_survey *before = state->before;
    platter_spans unsaved = platter_spans_copy(&state->shifted);
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(state->after, &cursor, &place);) {
        const fate *of = platter_fate_of(state, &place);
        platter_spans gained = platter_spans_copy(PLATTER_ONE_SPAN(
            place.region.offset_bytes, place.region.offset_bytes + place.region.size_bytes));
        platter_preview_cut_places(before, &gained);
        for (size_t i = 0;
             i < gained.count && (place.partition != NULL || place.volume->type[0] != '\0'); i++)
            if (of != NULL && platter_fate_is_reshaped(of))
                note_lost_volume(state, gained.items[i]);
            else if (!platter_preview_is_adopted(state, &place))
                note_new_partition(state, &place, gained.items[i]);
        platter_spans_free(&gained);
    }
    platter_spans cut_off = {0};
    if (before->table.kind != PLATTER_TABLE_NONE)
        platter_spans_add(&cut_off, state->after->disk->size_bytes, UINT64_MAX);
    platter_preview_cut_places(before, &cut_off);
    for (size_t i = 0; i < cut_off.count; i++)
        note_lost_volume(state, cut_off.items[i]);
    platter_spans_free(&cut_off);
    platter_preview_cut_places(before, &unsaved);
    platter_disk_keep_data(before->disk, &unsaved);
    if (platter_spans_total(&unsaved) > 64 * MIB)
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("undo does not keep the old bytes of the free space that the partition takes over"));
    platter_spans_free(&unsaved);
}
