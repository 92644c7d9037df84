/* Looking for lost volumes. Partitions follow one another, so the search reads every sector for a
 * while after each volume, and jumps over each that it finds. Only in what stays unexplained does
 * it go on, to the sectors around each mebibyte and cylinder. */
#include "survey/lost.h"

#include "base/bytes.h"
#include "base/common.h"

#define SECTOR ((uint64_t)PLATTER_SECTOR_MIN)
/* From a volume's start to the last place where any kind keeps its mark. */
#define SIGNATURE_REACH_BYTES (66 * KIB)
#define BUFFER_BYTES MIB
#define QUICK_SEARCH_BYTES (24 * MIB)

typedef struct {
    const platter_survey *survey;
    platter_search *search;
    uint32_t codepage;
    uint64_t floor; /* all before it is accounted for */
    uint64_t end;
    uint64_t budget_bytes; /* a quick search stops when it is used up, or at the first find */
    uint64_t stop;         /* or there */
    bool glancing;
    platter_find_filter *counts; /* may be NULL */
    uint64_t cylinders[2];       /* their sizes, in bytes */
} scan;

static uint64_t end_of(const platter_find *find)
{
    return find->candidate.offset_bytes + find->candidate.size_bytes;
}

static void release(platter_find *find)
{
    platter_plan_free(&find->candidate.mends);
    platter_notes_free(&find->names);
}

bool platter_find_view(const platter_find *find, platter_region *region, platter_error *error)
{
    *region = (platter_region){platter_plan_view(&find->candidate.mends, error),
                               find->candidate.offset_bytes, find->candidate.size_bytes};
    return region->disk != NULL;
}

static bool is_incoherent(const platter_region *region, const platter_fs_ops *ops,
                          uint32_t codepage)
{
    platter_findings findings = {0};
    platter_plan unused;
    platter_error ignored;
    platter_plan_init(&unused, region->disk);
    const bool incoherent =
        ops->check != NULL && (!ops->check(region, codepage, &findings, &unused, &ignored) ||
                               platter_findings_incoherent(&findings));
    platter_plan_free(&unused);
    platter_findings_free(&findings);
    return incoherent;
}

static bool describe(const scan *state, platter_find *find)
{
    platter_region region;
    platter_place place;
    platter_error ignored;
    if (!platter_find_view(find, &region, &ignored))
        return false;
    const bool known =
        platter_volume_probe(&region, state->codepage, !state->glancing, &find->volume, &ignored) &&
        find->volume.type[0] != '\0';
    const platter_fs_ops *ops = platter_volume_ops(&find->volume);
    for (size_t cursor = 0; find->candidate.basis == PLATTER_BY_ITSELF &&
                            platter_survey_next_place(state->survey, &cursor, &place);)
        find->is_listed |=
            place.region.offset_bytes == region.offset_bytes &&
            place.region.size_bytes >= region.size_bytes - find->candidate.slack_bytes;
    if (known && !state->glancing && ops->sample != NULL) {
        ops->sample(&region, state->codepage, &find->names);
        find->is_weak = find->is_listed ? find->names.lines.count == 0
                                        : find->candidate.basis != PLATTER_BY_FATS &&
                                              is_incoherent(&region, ops, state->codepage);
    }
    platter_disk_close(region.disk, NULL);
    return known;
}

static bool follow(const scan *state, const platter_clue *clue, platter_find *find)
{
    platter_candidate candidate;
    if (!platter_fs_trace(clue, &candidate))
        return false;
    *find = (platter_find){.candidate = candidate, .clue_offset = clue->offset};
    if (candidate.basis == PLATTER_BY_TRACES) {
        find->candidate.offset_bytes = clue->offset;
        find->candidate.size_bytes = SECTOR;
        find->is_weak = true;
    } else if (!describe(state, find)) {
        release(find);
        return false;
    }
    return true;
}

static bool is_aligned(const scan *state, uint64_t offset)
{
    const uint64_t track = 63 * (uint64_t)state->search->disk->sector_bytes;
    return offset % MIB == 0 || offset % state->cylinders[0] == 0 ||
           offset % state->cylinders[0] == track || offset % state->cylinders[1] == 0 ||
           offset % state->cylinders[1] == track;
}

/* Resolves an overlap between a new find and the previous one, and says whether the new one is
 * kept. */
static bool settle_with_last(const scan *state, const platter_find *find)
{
    platter_search *search = state->search;
    platter_find *last =
        search->finds.count > 0 ? &search->finds.items[search->finds.count - 1] : NULL;
    if (last == NULL || !last->is_weak)
        return last == NULL || find->candidate.basis != PLATTER_BY_TRACES ||
               find->clue_offset >= end_of(last);
    const bool traces = last->candidate.basis == PLATTER_BY_TRACES;
    if (find->candidate.offset_bytes >= end_of(last))
        return !traces || find->candidate.basis != PLATTER_BY_TRACES;
    if (!traces && (find->is_weak || find->candidate.offset_bytes == last->candidate.offset_bytes ||
                    !is_aligned(state, find->candidate.offset_bytes)))
        return false;
    release(last);
    search->finds.count--;
    return true;
}

/* Gives the offset at which to go on. */
static uint64_t examine(scan *state, uint64_t offset, const uint8_t *sector, bool *ok)
{
    platter_search *search = state->search;
    const platter_clue clue = {{search->disk, state->floor, state->end - state->floor},
                               false,
                               offset,
                               sector,
                               search->geometry,
                               state->codepage};
    const uint32_t unit = search->disk->sector_bytes;
    platter_partition listing;
    platter_find find;
    if (!follow(state, &clue, &find)) {
        if (offset % unit == 0 && platter_table_decode_ebr(sector, offset / unit, &listing) &&
            platter_partition_last(&listing) < state->end / unit) {
            platter_partition *kept = PLATTER_APPEND(&search->listings);
            *ok = kept != NULL;
            if (*ok)
                *kept = listing;
        }
        return offset + SECTOR;
    }
    if (state->counts != NULL && !state->counts(state->survey, &find)) {
        release(&find);
        return offset + SECTOR;
    }
    const uint64_t next =
        find.is_weak
            ? offset + SECTOR
            : MAX(offset + SECTOR, round_up(end_of(&find) - find.candidate.slack_bytes, SECTOR));
    const bool stands = settle_with_last(state, &find);
    platter_find *kept = stands ? PLATTER_APPEND(&search->finds) : NULL;
    if (kept == NULL) {
        *ok = !stands;
        release(&find);
        return offset + SECTOR;
    }
    *kept = find;
    state->floor = find.is_weak ? state->floor : next;
    return next;
}

/* The next stretch worth reading at or after `*at`; false if there is none. */
static bool next_stretch(const scan *state, uint64_t *at, uint64_t *end)
{
    const platter_search *search = state->search;
    const platter_find *last =
        search->finds.count > 0 ? &search->finds.items[search->finds.count - 1] : NULL;
    /* Far enough for the second FAT of a volume whose start is overwritten. */
    const uint64_t reach = 16 * MIB + MIN((state->end - state->floor) / KIB, 512 * MIB),
                   base = last != NULL && last->candidate.basis != PLATTER_BY_TRACES &&
                                  *at >= end_of(last)
                              ? end_of(last)
                              : state->floor;
    for (uint64_t data_end; platter_disk_find_data(search->disk, at, state->end, &data_end);) {
        *at = round_down(*at, SECTOR);
        data_end = round_up(data_end, SECTOR);
        if (*at < base + reach) {
            *end = MIN(data_end, *at + MIN(MAX(round_down(*at - MIN(base, *at), SECTOR), 64 * KIB),
                                           BUFFER_BYTES));
            return true;
        }
        const uint64_t track = 63 * (uint64_t)search->disk->sector_bytes,
                       units[] = {MIB, state->cylinders[0], state->cylinders[1]};
        uint64_t start = state->end - PLATTER_SECTOR_MAX;
        *end = state->end;
        for (size_t i = 0; i < COUNT_OF(units); i++) {
            const uint64_t head = SIGNATURE_REACH_BYTES + (i > 0 ? track : 0),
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
    for (uint64_t at = state->floor, end;
         ok && state->budget_bytes > 0 && next_stretch(state, &at, &end) && at < state->stop;) {
        end = MIN(end, state->stop);
        const uint64_t start = at;
        ok = platter_watcher_tell(watcher, PLATTER_PHASE_SEARCHING, at, state->end, error) &&
             platter_disk_read(state->search->disk, start, buffer, (size_t)(end - start), error);
        state->budget_bytes -= MIN(state->budget_bytes, end - start);
        while (ok && at < end) {
            at = examine(state, at, buffer + (at - start), &ok);
            if (!ok)
                platter_error_memory(error);
            if (state->glancing && state->search->finds.count > 0)
                at = state->end;
        }
    }
    free(buffer);
    return ok;
}

/* With its neighbours known, a volume that does not say its own size is worked out again. */
static void refine(const scan *state, platter_find *find, uint64_t floor, uint64_t end)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_clue clue = {{state->search->disk, floor, end - floor},
                         false,
                         find->clue_offset,
                         sector,
                         state->search->geometry,
                         state->codepage},
                 exact = clue;
    platter_place place;
    platter_find better;
    platter_error ignored;
    for (size_t cursor = 0; platter_survey_next_place(state->survey, &cursor, &place);) {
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
        if (!follow(state, pass == 0 ? &exact : &clue, &better))
            continue;
        release(find);
        *find = better;
        if (find->candidate.basis != PLATTER_BY_TRACES)
            return;
    }
}

static void conclude(const scan *state)
{
    platter_search *search = state->search;
    platter_find *const finds = search->finds.items;
    const uint64_t unit = search->disk->sector_bytes;
    bool settled = state->survey->geometry_source != PLATTER_GEOMETRY_DEFAULT;
    for (size_t i = 0; i < search->finds.count; i++) {
        const platter_volume *volume = &finds[i].volume;
        for (size_t k = 0; k < search->listings.count; k++)
            if (search->listings.items[k].start_lba * unit == finds[i].candidate.offset_bytes &&
                search->listings.items[k].sector_count * unit >=
                    finds[i].candidate.size_bytes - finds[i].candidate.slack_bytes)
                finds[i].listing = search->listings.items[k];
        if (!settled && finds[i].candidate.basis != PLATTER_BY_FATS &&
            volume->hidden_sectors != 0 && platter_geometry_fits_bios(volume->geometry)) {
            search->geometry =
                platter_geometry_fit(volume->geometry, platter_disk_sectors(search->disk));
            settled = true;
        }
    }
    for (size_t i = 0; i < search->finds.count; i++) {
        const platter_partition listing = finds[i].listing;
        uint64_t end = i + 1 == search->finds.count        ? state->end
                       : finds[i + 1].listing.ebr_lba != 0 ? finds[i + 1].listing.ebr_lba * unit
                                                           : finds[i + 1].candidate.offset_bytes;
        if (listing.sector_count != 0)
            end = MIN(end, (platter_partition_last(&listing) + 1) * unit);
        if (end > finds[i].clue_offset &&
            (finds[i].candidate.slack_bytes != 0 || finds[i].candidate.basis == PLATTER_BY_TRACES))
            refine(state, &finds[i],
                   i > 0 ? MIN(round_up(end_of(&finds[i - 1]), SECTOR), finds[i].clue_offset) : 0,
                   end);
        finds[i].listing = listing;
    }
}

static platter_search *run(scan *state, const platter_watcher *watcher, platter_error *error)
{
    const platter_table *table = &state->survey->table;
    platter_search *search = state->search = calloc(1, sizeof *search);
    if (search == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    search->geometry = table->geometry;
    state->cylinders[0] = UINT64_C(255) * 63 * table->sector_bytes;
    state->cylinders[1] =
        MAX((uint64_t)table->geometry.heads * table->geometry.sectors, 128) * table->sector_bytes;
    search->disk = platter_disk_tolerant(state->survey->disk, &search->unreadable, error);
    if (search->disk != NULL && sweep(state, watcher, error))
        return search;
    platter_search_free(search);
    return NULL;
}

platter_search *platter_search_run(const platter_survey *survey, const platter_settings *settings,
                                   const platter_watcher *watcher, platter_error *error)
{
    scan state = {.survey = survey,
                  .codepage = settings->codepage,
                  .end = platter_region_whole(survey->disk).size_bytes,
                  .budget_bytes = UINT64_MAX,
                  .stop = UINT64_MAX};
    platter_iso iso = survey->table.iso;
    /* An ISO's EFI image is no lost partition. */
    if (iso.size_bytes != 0 ||
        (survey->table.kind == PLATTER_TABLE_NONE && platter_iso_read(survey->disk, &iso)))
        state.floor = MIN(round_up(iso.size_bytes, SECTOR), state.end);
    if (run(&state, watcher, error) == NULL)
        return NULL;
    conclude(&state);
    return state.search;
}

void platter_search_free(void *object)
{
    platter_search *search = object;
    if (search == NULL)
        return;
    for (size_t i = 0; i < search->finds.count; i++)
        release(&search->finds.items[i]);
    free(search->finds.items);
    free(search->listings.items);
    platter_spans_free(&search->unreadable);
    platter_disk_close(search->disk, NULL);
    free(search);
}

bool platter_search_quickly(const platter_survey *survey, const platter_region *region,
                            uint64_t stop, platter_find_filter *counts, platter_find *first)
{
    scan state = {.stop = stop,
                  .survey = survey,
                  .floor = region->offset_bytes,
                  .end = region->offset_bytes + region->size_bytes,
                  .budget_bytes = QUICK_SEARCH_BYTES,
                  .glancing = true,
                  .counts = counts};
    platter_error ignored;
    platter_search *search = run(&state, &(platter_watcher){0}, &ignored);
    const bool found = search != NULL && search->finds.count > 0;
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
