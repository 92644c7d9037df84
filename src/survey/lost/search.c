/* Looking for lost volumes. Partitions follow one another, so the search reads every sector for a
 * while after each volume, and jumps over each that it finds. Only in what stays unexplained does
 * it go on, to the sectors around each mebibyte and cylinder. Then it looks into each volume that
 * it jumped over, which may be the ghost of one that has moved. */
#include "base/bytes.h"
#include "base/common.h"
#include "survey/lost/parts.h"

#define SECTOR ((uint64_t)PLATTER_SECTOR_MIN)
#define BUFFER_BYTES MIB
#define QUICK_SEARCH_BYTES (24 * MIB)
/* How far a volume is searched for a rival: one that has files and ends where the next begins, and
 * any other. A rival that has moved further leaves that much unexplained after its ghost. */
#define NEAR_REACH_BYTES (16 * MIB)
#define FAR_REACH_BYTES (256 * MIB)

typedef struct {
    platter_search *search;
    uint64_t floor;       /* all before it is accounted for */
    uint64_t last_end;    /* of the last volume that was found */
    platter_span weak;    /* the last volume that the search has gone on in */
    uint64_t start, stop; /* of the sectors to look at */
    uint64_t end;
    uint64_t dense_bytes;  /* in which every sector is read, or 0 for the usual */
    uint64_t head_bytes;   /* that are read at each boundary beyond that */
    uint64_t probed;       /* libblkid has been asked about the boundaries before it */
    uint64_t budget_bytes; /* a quick search stops when it is used up, or at the first find */
    bool glancing;
    bool is_inside;              /* a volume, so only another's own head counts */
    bool after_traces;           /* the last find was of that kind */
    platter_find_filter *counts; /* may be NULL */
} scan;

/* Whether another volume inside it may be the real one. */
static bool is_weak(const platter_find *find)
{
    const platter_basis basis = find->candidate.basis;
    return basis == PLATTER_BY_TRACES || basis == PLATTER_BY_SPARE_ONLY ||
           basis == PLATTER_BY_SIGNATURE || find->is_damaged || (find->is_listed && find->is_empty);
}

/* Takes it over. */
static bool keep(platter_search *search, platter_find *find, platter_error *error)
{
    platter_find *kept = PLATTER_APPEND(&search->finds);
    if (kept != NULL)
        *kept = *find;
    else
        platter_find_free(find);
    return kept != NULL || platter_fail_memory(error);
}

static bool note_ebr(const scan *state, uint64_t offset, const uint8_t *sector,
                     platter_error *error)
{
    const uint32_t unit = state->search->disk->sector_bytes;
    platter_partition listing;
    if (state->is_inside || offset % unit != 0 ||
        !platter_table_decode_ebr(sector, offset / unit, &listing) ||
        platter_partition_last(&listing) >= state->end / unit)
        return true;
    platter_partition *kept = PLATTER_APPEND(&state->search->listings);
    if (kept != NULL)
        *kept = listing;
    return kept != NULL || platter_fail_memory(error);
}

static bool is_wanted(const scan *state, const platter_find *find)
{
    if (state->counts != NULL && !state->counts(state->search->survey, find))
        return false;
    if (find->candidate.basis == PLATTER_BY_TRACES)
        return !state->is_inside && !state->after_traces && find->clue_offset >= state->last_end;
    return !state->is_inside || find->candidate.basis == PLATTER_BY_ITSELF;
}

/* Moves `*at` on to where the search goes on. */
static bool examine(scan *state, uint64_t *at, const uint8_t *sector, platter_error *error)
{
    platter_search *search = state->search;
    const platter_clue clue = {.room = {search->disk, state->floor, state->end - state->floor},
                               .offset = *at,
                               .sector = sector,
                               .geometry = search->geometry,
                               .codepage = search->codepage,
                               .heads_only = state->is_inside};
    platter_find find;
    *at += SECTOR;
    if (!platter_find_follow(search, &clue, state->glancing, &find))
        return note_ebr(state, clue.offset, sector, error);
    if (!is_wanted(state, &find)) {
        platter_find_free(&find);
        return true;
    }
    state->after_traces = find.candidate.basis == PLATTER_BY_TRACES;
    if (!state->after_traces && !find.candidate.is_unsized)
        state->last_end = platter_find_end(&find);
    const uint64_t start = find.candidate.offset_bytes;
    /* Within a weak volume, its own spare or a file of its must not hide what follows. */
    const bool is_part = start < state->weak.end &&
                         (start == state->weak.start || !platter_search_is_aligned(search, start));
    if (is_weak(&find) && !state->after_traces && !is_part)
        state->weak = (platter_span){start, platter_find_least_end(&find)};
    if (!is_weak(&find) && !is_part && !state->is_inside)
        state->floor = *at = MAX(*at, round_up(platter_find_least_end(&find), SECTOR));
    return keep(search, &find, error);
}

/* Asks libblkid about each likely start whose head has been read. */
static bool probe_boundaries(scan *state, platter_span read, platter_error *error)
{
    const uint64_t reach = round_down(SIGNATURE_REACH_BYTES, SECTOR);
    uint64_t at = MAX(MAX(state->floor, state->probed), read.start - MIN(read.start, reach));
    for (; !state->glancing && !state->is_inside && at < read.end; at += SECTOR) {
        platter_find find;
        if (at != 0 && (at == state->start || platter_search_is_aligned(state->search, at)) &&
            platter_find_by_signature(state->search, (platter_span){at, state->end}, false,
                                      &find) &&
            !keep(state->search, &find, error))
            return false;
    }
    state->probed = at;
    return true;
}

/* The next stretch worth reading at or after `*at`; false if there is none. */
static bool next_stretch(const scan *state, uint64_t *at, uint64_t *end)
{
    const platter_search *search = state->search;
    /* Far enough for the second FAT of a volume whose start is overwritten. */
    const uint64_t reach = state->dense_bytes != 0
                               ? state->dense_bytes
                               : 16 * MIB + MIN((state->end - state->floor) / KIB, 512 * MIB),
                   base =
                       *at >= state->last_end ? MAX(state->last_end, state->floor) : state->floor;
    for (uint64_t data_end; platter_disk_find_data(search->disk, at, state->end, &data_end);) {
        *at = round_down(*at, SECTOR);
        data_end = round_up(data_end, SECTOR);
        if (*at < base + reach) {
            *end = MIN(data_end, *at + MIN(MAX(round_down(*at - MIN(base, *at), SECTOR), 64 * KIB),
                                           BUFFER_BYTES));
            return true;
        }
        const uint64_t track = 63 * (uint64_t)search->disk->sector_bytes,
                       units[] = {MIB, search->cylinders[0], search->cylinders[1]};
        uint64_t start = state->end - PLATTER_SECTOR_MAX;
        *end = state->end;
        for (size_t i = 0; i < COUNT_OF(units); i++) {
            const uint64_t head = state->head_bytes + (i > 0 ? track : 0),
                           boundary = round_up(*at - head + 1, units[i]);
            /* NTFS keeps its spare just before the next volume. */
            if (boundary - PLATTER_SECTOR_MAX < start) {
                start = boundary - PLATTER_SECTOR_MAX;
                *end = boundary + head;
            }
        }
        *at = MAX(*at, start);
        *end = MIN(*end, data_end);
        if (*at < *end)
            return true;
    }
    return false;
}

static bool sweep(scan *state, const platter_watcher *watcher, platter_error *error)
{
    uint8_t *buffer = malloc(BUFFER_BYTES);
    bool ok = buffer != NULL || platter_fail_memory(error);
    state->probed = state->start;
    for (uint64_t at = MAX(state->floor, state->start), end;
         ok && state->budget_bytes > 0 && next_stretch(state, &at, &end) && at < state->stop;) {
        end = MIN(end, state->stop);
        const uint64_t start = at;
        ok = platter_watcher_tell(watcher, PLATTER_PHASE_SEARCHING, at, state->end, error) &&
             platter_disk_read(state->search->disk, start, buffer, (size_t)(end - start), error);
        state->budget_bytes -= MIN(state->budget_bytes, end - start);
        while (ok && at < end) {
            ok = examine(state, &at, buffer + (at - start), error);
            if (state->glancing && state->search->finds.count > 0)
                at = state->end;
        }
        ok = ok && probe_boundaries(state, (platter_span){start, end}, error);
    }
    free(buffer);
    return ok;
}

/* The start of the first volume at or after `offset`, or the disk's end. */
static uint64_t next_start(const platter_search *search, size_t count, uint64_t offset)
{
    uint64_t next = platter_region_whole(search->disk).size_bytes;
    for (const platter_find *find = search->finds.items; find < search->finds.items + count; find++)
        if (find->candidate.basis != PLATTER_BY_TRACES && find->candidate.offset_bytes >= offset)
            next = MIN(next, find->candidate.offset_bytes);
    return next;
}

static bool look_inside(const scan *outer, const platter_watcher *watcher, platter_error *error)
{
    platter_search *search = outer->search;
    const size_t count = search->finds.count;
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        const platter_find *find = &search->finds.items[i];
        const uint64_t start = find->candidate.offset_bytes, end = platter_find_least_end(find),
                       unexplained = MAX(next_start(search, count, end), end) - end;
        const bool is_likely = find->names.lines.count > 0 && unexplained < NEAR_REACH_BYTES;
        scan inner = {
            .search = search,
            .floor = start + SECTOR,
            .start = outer->start,
            .stop = MIN(MIN(end, outer->stop),
                        start + (is_likely ? NEAR_REACH_BYTES : FAR_REACH_BYTES) + unexplained),
            .end = outer->end,
            .dense_bytes = MAX(outer->dense_bytes, MIB),
            .head_bytes = is_likely ? 4 * KIB : SIGNATURE_REACH_BYTES,
            .budget_bytes = UINT64_MAX,
            .is_inside = true};
        ok = is_weak(find) || find->is_listed || find->candidate.is_unsized ||
             find->volume.under_way || sweep(&inner, watcher, error);
    }
    return ok;
}

/* A volume that does not say its size must not swallow what lies beyond the range. */
static bool look_beyond(scan *state, const platter_watcher *watcher, platter_error *error)
{
    bool is_open = false;
    for (size_t i = 0; i < state->search->finds.count; i++)
        is_open |= state->search->finds.items[i].candidate.is_unsized;
    if (!is_open || state->stop >= state->end)
        return true;
    state->start = state->stop;
    state->stop = UINT64_MAX;
    state->dense_bytes = 0;
    return sweep(state, watcher, error);
}

/* Some signatures lie deep in a volume, or at its end, which is known only now. */
static bool probe_gaps(const scan *state, platter_error *error)
{
    platter_search *search = state->search;
    platter_spans gaps =
        platter_spans_copy(PLATTER_ONE_SPAN(MAX(state->start, SECTOR), state->end));
    for (const platter_find *find = search->finds.items; find < PLATTER_END(&search->finds); find++)
        if (find->candidate.basis != PLATTER_BY_TRACES)
            platter_spans_subtract(&gaps,
                                   PLATTER_ONE_SPAN(find->candidate.offset_bytes,
                                                    find->candidate.is_unsized
                                                        ? next_start(search, search->finds.count,
                                                                     platter_find_least_end(find))
                                                        : platter_find_end(find)));
    bool ok = !gaps.incomplete || platter_fail_memory(error);
    for (const platter_span *gap = gaps.items; ok && gap < PLATTER_END(&gaps); gap++) {
        const platter_span stretch = {round_up(gap->start, MIB), gap->end};
        platter_find find;
        ok = stretch.start + MIB > stretch.end || stretch.start >= state->stop ||
             !platter_find_by_signature(search, stretch, true, &find) || keep(search, &find, error);
    }
    platter_spans_free(&gaps);
    return ok;
}

/* The table's own entries bound a volume that does not say its size. */
static uint64_t find_room_end(const platter_search *search, uint64_t start)
{
    uint64_t end = platter_region_whole(search->disk).size_bytes;
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(search->survey, &cursor, &place);) {
        const uint64_t offset = place.region.offset_bytes;
        if (place.partition != NULL && offset >= start)
            end = MIN(end, offset == start ? offset + place.region.size_bytes : offset);
    }
    return end;
}

static void conclude(platter_search *search)
{
    const uint64_t unit = search->disk->sector_bytes;
    bool settled = search->survey->geometry_source != PLATTER_GEOMETRY_DEFAULT;
    platter_search_sift(search);
    for (platter_find *find = search->finds.items; find < PLATTER_END(&search->finds); find++) {
        const platter_volume *volume = &find->volume;
        find->room_end = find_room_end(search, find->candidate.offset_bytes);
        for (size_t k = 0; k < search->listings.count; k++)
            if (search->listings.items[k].start_lba * unit == find->candidate.offset_bytes &&
                search->listings.items[k].sector_count * unit >=
                    find->candidate.size_bytes - find->candidate.slack_bytes)
                find->listing = search->listings.items[k];
        if (!settled && find->candidate.basis != PLATTER_BY_FATS && volume->hidden_sectors != 0 &&
            platter_geometry_fits_bios(volume->geometry)) {
            search->geometry =
                platter_geometry_fit(volume->geometry, platter_disk_sectors(search->disk));
            settled = true;
        }
    }
    platter_search_decide(search);
}

static platter_search *start_search(const platter_survey *survey, uint32_t codepage,
                                    platter_error *error)
{
    const platter_table *table = &survey->table;
    platter_search *search = malloc(sizeof *search);
    if (search == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *search = (platter_search){
        .survey = survey,
        .codepage = codepage,
        .cylinders = {UINT64_C(255) * 63 * table->sector_bytes,
                      MAX((uint64_t)table->geometry.heads * table->geometry.sectors, 128) *
                          table->sector_bytes},
        .geometry = table->geometry};
    search->disk = platter_disk_tolerant(survey->disk, &search->unreadable, error);
    if (search->disk != NULL)
        return search;
    free(search);
    return NULL;
}

platter_search *platter_search_run(const platter_survey *survey, const platter_settings *settings,
                                   const platter_span *range, const platter_watcher *watcher,
                                   platter_error *error)
{
    scan state = {.search = start_search(survey, settings->codepage, error),
                  .start = range != NULL ? range->start : 0,
                  .stop = range != NULL ? range->end : UINT64_MAX,
                  .end = platter_region_whole(survey->disk).size_bytes,
                  .dense_bytes = range != NULL ? INT64_MAX : 0,
                  .head_bytes = SIGNATURE_REACH_BYTES,
                  .budget_bytes = UINT64_MAX};
    platter_iso iso = survey->table.iso;
    /* An ISO's EFI image is no lost partition. */
    if (iso.size_bytes != 0 ||
        (survey->table.kind == PLATTER_TABLE_NONE && platter_iso_read(survey->disk, &iso)))
        state.start =
            MAX(state.start, state.floor = MIN(round_up(iso.size_bytes, SECTOR), state.end));
    if (state.search == NULL || !sweep(&state, watcher, error) ||
        !look_inside(&state, watcher, error) || !probe_gaps(&state, error) ||
        !look_beyond(&state, watcher, error)) {
        platter_search_free(state.search);
        return NULL;
    }
    conclude(state.search);
    return state.search;
}

void platter_search_free(void *object)
{
    platter_search *search = object;
    if (search == NULL)
        return;
    for (size_t i = 0; i < search->finds.count; i++)
        platter_find_free(&search->finds.items[i]);
    free(search->finds.items);
    free(search->listings.items);
    platter_spans_free(&search->unreadable);
    platter_disk_close(search->disk, NULL);
    free(search);
}

bool platter_search_quickly(const platter_survey *survey, const platter_region *region,
                            uint64_t stop, platter_find_filter *counts, platter_find *first)
{
    platter_error ignored;
    platter_search *search = start_search(survey, 0, &ignored);
    scan state = {.search = search,
                  .floor = region->offset_bytes,
                  .stop = stop,
                  .end = region->offset_bytes + region->size_bytes,
                  .head_bytes = SIGNATURE_REACH_BYTES,
                  .budget_bytes = QUICK_SEARCH_BYTES,
                  .glancing = true,
                  .counts = counts};
    const bool found =
        search != NULL && sweep(&state, &(platter_watcher){0}, &ignored) && search->finds.count > 0;
    if (found) {
        *first = search->finds.items[0];
        first->candidate.mends = (platter_plan){0};
        first->names = (platter_notes){0};
    }
    platter_search_free(search);
    return found;
}

bool platter_survey_has_traces(const platter_survey *survey)
{
    const platter_region whole = platter_region_whole(survey->disk);
    platter_find first;
    return survey->table.count == 0 && survey->whole.type[0] == '\0' &&
           survey->foreign_table[0] == '\0' &&
           platter_search_quickly(survey, &whole, UINT64_MAX, NULL, &first);
}

bool platter_search_at(const platter_search *search, size_t index, platter_found *found)
{
    if (index >= search->finds.count)
        return false;
    const platter_find *find = &search->finds.items[index];
    const uint32_t unit = search->disk->sector_bytes;
    *found = (platter_found){find->candidate.offset_bytes / unit,
                             divide_up(find->candidate.size_bytes, unit),
                             find->candidate.basis,
                             find->is_listed,
                             find->is_chosen,
                             find->rival != NULL,
                             find->candidate.is_unsized,
                             &find->volume,
                             &find->names};
    return true;
}

bool platter_search_view(const platter_search *search, size_t index, platter_region *region,
                         platter_error *error)
{
    return platter_find_view(&search->finds.items[index], region, error);
}

const platter_spans *platter_search_unreadable(const platter_search *search)
{
    return &search->unreadable;
}
