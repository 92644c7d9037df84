#include "platter/survey/map.h"

#include "base/common.h"
#include "survey/survey.h"

typedef struct {
    platter_span extent; /* of the volume itself, which may be less than its partition */
    platter_place place;
    bool asked, sound;
    platter_spans free_space;
} mapped_volume;

struct platter_map {
    const platter_survey *survey;
    platter_spans table;
    PLATTER_LIST(mapped_volume) volumes;
    platter_notes doubts;
};

static const struct {
    const char *name, *text;
} uses[] = {{"unknown", N_("unknown")}, {"live", N_("live")}, {"free", N_("free")}};

const char *platter_use_name(platter_use use)
{
    return uses[use].name;
}

const char *platter_use_text(platter_use use)
{
    return _(uses[use].text);
}

platter_map *platter_map_open(const platter_survey *survey, platter_error *error)
{
    platter_map *map = calloc(1, sizeof *map);
    platter_place place;
    bool ok = map != NULL;
    if (ok) {
        map->survey = survey;
        platter_table_spans(&survey->table, &map->table);
    }
    for (size_t cursor = 0; ok && platter_survey_next_place(survey, &cursor, &place);) {
        const uint64_t start = place.region.offset_bytes;
        mapped_volume *volume = PLATTER_APPEND(&map->volumes);
        ok = volume != NULL;
        if (ok)
            *volume = (mapped_volume){
                .extent = {start, start + MIN(place.volume->size_bytes, place.region.size_bytes)},
                .place = place};
    }
    if (ok && !map->table.incomplete)
        return map;
    platter_map_close(map);
    platter_error_memory(error);
    return NULL;
}

void platter_map_close(platter_map *map)
{
    if (map == NULL)
        return;
    for (size_t i = 0; i < map->volumes.count; i++)
        platter_spans_free(&map->volumes.items[i].free_space);
    free(map->volumes.items);
    platter_spans_free(&map->table);
    platter_notes_free(&map->doubts);
    free(map);
}

static bool ask(const platter_survey *survey, mapped_volume *mapped, platter_error *why)
{
    const platter_place *place = &mapped->place;
    const platter_volume *volume = place->volume;
    if (volume->fault[0] != '\0')
        return platter_fail(why, "%s", volume->fault);
    if (place->partition != NULL && place->partition->in_iso)
        return platter_fail(why, _("it is part of the %s"),
                            platter_iso_title(&survey->table.iso).text);
    if (volume->size_bytes > place->region.size_bytes)
        return platter_fail(why, _("the volume is cut short: it needs byte %ju and ends at %ju"),
                            volume->size_bytes, place->region.size_bytes);
    return platter_place_check_own(survey, place, why) &&
           volume->ops->map(&place->region, volume, &mapped->free_space, why) &&
           (!mapped->free_space.incomplete || platter_fail_memory(why));
}

static bool is_sound(platter_map *map, mapped_volume *mapped)
{
    platter_error why;
    if (mapped->asked || platter_volume_ops(mapped->place.volume)->map == NULL)
        return mapped->sound;
    mapped->asked = true;
    mapped->sound = ask(map->survey, mapped, &why);
    if (!mapped->sound)
        platter_notes_add(&map->doubts, PLATTER_NOTE_WARNING, "%s: %s",
                          platter_place_name(mapped->place.partition).text, why.message);
    return mapped->sound;
}

/* Whether the set has `offset`. `*end` comes no later than where that changes. */
static bool holds(const platter_spans *set, uint64_t offset, uint64_t *end)
{
    const size_t index = platter_spans_seek(set, offset);
    const bool inside = index < set->count && set->items[index].start <= offset;
    if (index < set->count)
        *end = MIN(*end, inside ? set->items[index].end : set->items[index].start);
    return inside;
}

platter_use platter_map_at(platter_map *map, uint64_t offset, uint64_t *end)
{
    *end = offset < map->survey->disk->size_bytes ? map->survey->disk->size_bytes : UINT64_MAX;
    if (holds(&map->table, offset, end))
        return PLATTER_USE_LIVE;
    for (size_t i = 0; i < map->volumes.count; i++) {
        mapped_volume *mapped = &map->volumes.items[i];
        if (holds(PLATTER_ONE_SPAN(mapped->extent.start, mapped->extent.end), offset, end) &&
            is_sound(map, mapped))
            return holds(&mapped->free_space, offset, end) ? PLATTER_USE_FREE : PLATTER_USE_LIVE;
    }
    return PLATTER_USE_UNKNOWN;
}

void platter_map_subtract_free(platter_map *map, platter_spans *set)
{
    for (size_t i = 0; i < map->volumes.count; i++) {
        mapped_volume *mapped = &map->volumes.items[i];
        if (platter_spans_touch(set, mapped->extent.start, mapped->extent.end) &&
            is_sound(map, mapped))
            platter_spans_subtract(set, &mapped->free_space);
    }
}

const platter_notes *platter_map_doubts(const platter_map *map)
{
    return &map->doubts;
}
