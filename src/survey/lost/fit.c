/* With its neighbours known, a volume that does not say its own size is worked out again. */
#include "base/common.h"
#include "survey/lost/parts.h"

static void refine(const platter_search *search, platter_find *find, uint64_t floor, uint64_t end)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_clue clue = {.room = {search->disk, floor, end - floor},
                         .offset = find->clue_offset,
                         .sector = sector,
                         .geometry = search->geometry,
                         .codepage = search->codepage},
                 exact = clue;
    platter_place place;
    platter_find better;
    platter_error ignored;
    for (size_t cursor = 0; platter_survey_next_place(search->survey, &cursor, &place);) {
        const uint64_t start = place.region.offset_bytes, stop = start + place.region.size_bytes;
        if (place.partition != NULL && start >= floor && start <= clue.offset &&
            stop > clue.offset && stop <= end) {
            exact.room = (platter_region){clue.room.disk, start, stop - start};
            exact.room_is_exact = true;
        }
    }
    if (!platter_disk_read(clue.room.disk, clue.offset, sector, sizeof sector, &ignored))
        return;
    for (int pass = exact.room_is_exact ? 0 : 1; pass < 2; pass++) {
        if (!platter_find_follow(search, pass == 0 ? &exact : &clue, false, &better))
            continue;
        const bool is_volume = better.candidate.basis != PLATTER_BY_TRACES;
        better.listing = find->listing;
        better.preference = find->preference;
        better.is_overwritten = find->is_overwritten;
        better.is_chosen = is_volume;
        platter_find_free(find);
        *find = better;
        if (is_volume)
            return;
    }
}

void platter_search_fit(platter_search *search)
{
    platter_find *const first = search->finds.items, *const last = PLATTER_END(&search->finds);
    const uint64_t unit = search->disk->sector_bytes;
    uint64_t floor = 0;
    for (platter_find *find = first; find < last; find++) {
        const platter_find *next = find + 1;
        platter_candidate *candidate = &find->candidate;
        if (!find->is_chosen && candidate->basis != PLATTER_BY_TRACES)
            continue;
        while (next < last && !next->is_chosen)
            next++;
        uint64_t end = next == last                 ? platter_region_whole(search->disk).size_bytes
                       : next->listing.ebr_lba != 0 ? next->listing.ebr_lba * unit
                                                    : next->candidate.offset_bytes;
        if (find->listing.sector_count != 0)
            end = MIN(end, (platter_partition_last(&find->listing) + 1) * unit);
        if (candidate->is_unsized && MIN(end, find->room_end) > candidate->offset_bytes) {
            candidate->size_bytes = MIN(end, find->room_end) - candidate->offset_bytes;
            candidate->slack_bytes =
                candidate->size_bytes - MIN(candidate->size_bytes, PLATTER_UNSIZED_BYTES);
        } else if (end > find->clue_offset &&
                   (candidate->slack_bytes != 0 || candidate->basis == PLATTER_BY_TRACES)) {
            refine(search, find, MIN(round_up(floor, PLATTER_SECTOR_MIN), find->clue_offset), end);
        }
        if (find->is_chosen)
            floor = platter_find_end(find);
    }
}
