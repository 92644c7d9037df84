/* Finds that overlap. A move or a format leaves a ghost of the old volume, and a volume may hold
 * images of others as files. */
#include "base/common.h"
#include "survey/lost/parts.h"

/* Two partitions of different tools' making end within so much of each other. */
#define SAME_END_BYTES (2 * MIB)

static uint64_t start_of(const platter_find *find)
{
    return find->candidate.offset_bytes;
}

static bool is_traces(const platter_find *find)
{
    return find->candidate.basis == PLATTER_BY_TRACES;
}

/* Of a kind that platter knows, and yet only libblkid finds it. */
static bool is_bare(const platter_find *find)
{
    return find->candidate.basis == PLATTER_BY_SIGNATURE && find->is_damaged;
}

static bool overlap(const platter_find *one, const platter_find *other)
{
    return one != other && !is_traces(one) && !is_traces(other) && !one->is_dropped &&
           !other->is_dropped && start_of(one) < platter_find_least_end(other) &&
           start_of(other) < platter_find_least_end(one);
}

/* Whether its own start is there, so that it was written later than whatever else claims that. */
static bool has_head(const platter_find *find)
{
    return find->candidate.basis == PLATTER_BY_ITSELF ||
           find->candidate.basis == PLATTER_BY_SIGNATURE;
}

/* Its checker may take minutes, so only a find with a rival is asked for its map. */
static bool read_map(platter_find *find, platter_spans *free_space)
{
    const platter_fs_ops *ops = platter_volume_ops(&find->volume);
    platter_region region;
    platter_error ignored;
    if (ops->map == NULL || find->is_damaged || find->candidate.basis == PLATTER_BY_SPARE_ONLY ||
        !platter_find_view(find, &region, &ignored))
        return false;
    find->is_sound = ops->map(&region, &find->volume, free_space, &ignored);
    find->is_damaged = !find->is_sound && !find->volume.dirty && ops->check == NULL;
    platter_disk_close(region.disk, NULL);
    return find->is_sound;
}

/* `other` starts within `outer`. `free_space` is NULL if that has no map to go by. */
static void examine_overlap(const platter_search *search, platter_find *outer, platter_find *other,
                            const platter_spans *free_space)
{
    const uint64_t end = platter_find_least_end(other), outer_end = platter_find_end(outer);
    if (start_of(other) == start_of(outer) && strcmp(other->volume.type, outer->volume.type) == 0 &&
        (other->candidate.basis == PLATTER_BY_SIGNATURE ||
         strcmp(other->volume.uuid, outer->volume.uuid) == 0 ||
         other->candidate.basis == PLATTER_BY_FATS)) {
        other->is_dropped = true; /* the same volume, by another clue */
    } else if (platter_volume_holds_volumes(&outer->volume)) {
        other->is_dropped =
            has_head(outer) && start_of(other) > start_of(outer) && end <= outer_end;
    } else if (free_space != NULL &&
               !platter_spans_touch(free_space, other->clue_offset, other->clue_offset + 1)) {
        const bool may_be_partition =
            platter_search_is_aligned(search, start_of(other)) &&
            (!has_head(outer) || (end + SAME_END_BYTES > outer_end &&
                                  platter_spans_touch(free_space, start_of(other), end)));
        other->is_dropped = end <= outer_end && !may_be_partition;
        outer->is_overwritten |= !other->is_dropped && has_head(other);
    }
}

static int compare_finds(const void *left, const void *right)
{
    const platter_find *a = left, *b = right;
    return start_of(a) != start_of(b) ? compare_numbers(start_of(a), start_of(b))
           : a->candidate.basis != b->candidate.basis
               ? compare_numbers(a->candidate.basis, b->candidate.basis)
               : compare_numbers(a->clue_offset, b->clue_offset);
}

static void examine_rivals(platter_search *search, platter_find *outer)
{
    platter_find *const end = PLATTER_END(&search->finds);
    platter_spans free_space = {0};
    bool is_asked = false, has_map = false;
    /* Its own spares first, which spares asking for the map. */
    for (platter_find *other = outer + 1; other < end && start_of(other) == start_of(outer);
         other++)
        if (overlap(outer, other))
            examine_overlap(search, outer, other, NULL);
    for (platter_find *other = search->finds.items; other < end; other++) {
        if (!overlap(outer, other))
            continue;
        has_map = is_asked ? has_map : read_map(outer, &free_space);
        is_asked = true;
        if (other > outer)
            examine_overlap(search, outer, other, has_map ? &free_space : NULL);
    }
    platter_spans_free(&free_space);
}

/* Of traces that follow one another the first says it all, and within a volume they are its own. */
static void sift_traces(platter_search *search)
{
    uint64_t covered = 0;
    bool after_traces = false;
    for (platter_find *find = search->finds.items; find < PLATTER_END(&search->finds); find++) {
        if (find->is_dropped)
            continue;
        if (is_traces(find))
            find->is_dropped = after_traces || start_of(find) < covered;
        else
            covered = MAX(covered, platter_find_end(find));
        after_traces = is_traces(find) && (after_traces || !find->is_dropped);
    }
}

/* libblkid takes a backup superblock for a volume's first. */
static bool is_spare_of_another(const platter_search *search, const platter_find *find)
{
    for (const platter_find *other = search->finds.items;
         is_bare(find) && find->volume.uuid[0] != '\0' && other < PLATTER_END(&search->finds);
         other++)
        if (other != find && !other->is_dropped && (other < find || !is_bare(other)) &&
            strcmp(other->volume.uuid, find->volume.uuid) == 0)
            return true;
    return false;
}

void platter_search_sift(platter_search *search)
{
    size_t kept = 0;
    PLATTER_SORT(&search->finds, compare_finds);
    for (platter_find *find = search->finds.items; find < PLATTER_END(&search->finds); find++)
        find->is_dropped = is_spare_of_another(search, find);
    for (platter_find *find = search->finds.items; find < PLATTER_END(&search->finds); find++)
        examine_rivals(search, find);
    sift_traces(search);
    for (size_t i = 0; i < search->finds.count; i++) {
        if (search->finds.items[i].is_dropped)
            platter_find_free(&search->finds.items[i]);
        else
            search->finds.items[kept++] = search->finds.items[i];
    }
    search->finds.count = kept;
}

/* How likely it is to be a whole volume. */
static int rank_of(const platter_find *find)
{
    return is_bare(find)                                    ? -1
           : find->candidate.basis == PLATTER_BY_SPARE_ONLY ? 0
           : find->is_damaged || find->is_overwritten       ? 1
           : !has_head(find)                                ? 2
           : find->is_sound                                 ? 4
                                                            : 3;
}

/* A move that does not mend the boot sector leaves in it where the volume came from. */
static bool came_from(const platter_find *find, const platter_find *other)
{
    return find->volume.hidden_sectors != 0 &&
           find->volume.hidden_sectors * find->volume.sector_bytes == start_of(other);
}

static bool may_hold_files(const platter_find *find)
{
    return find->names.lines.count > 0 || find->volume.ops == NULL;
}

/* One within another is a file, or what a format left. But the outer may be a ghost, or the empty
 * volume of a wrong format. */
static bool beats_outer(const platter_search *search, const platter_find *inner,
                        const platter_find *outer)
{
    const int rank = rank_of(inner), other = rank_of(outer);
    if (inner->is_listed && !outer->is_listed)
        return !(inner->is_empty && may_hold_files(outer) && other >= 3);
    if (!platter_search_is_aligned(search, start_of(inner)) || rank < 2)
        return false;
    if (!has_head(outer) && rank > other)
        return true;
    if (!may_hold_files(inner))
        return false;
    if (outer->is_empty)
        return outer->is_listed || has_head(inner);
    /* Without its map, nothing tells a damaged volume's image files from partitions. */
    return rank > other && other <= 1 &&
           (outer->is_overwritten || platter_volume_has_files(&outer->volume) ||
            platter_find_least_end(inner) + SAME_END_BYTES > platter_find_end(outer));
}

/* `later` starts at or after `earlier`. */
static bool beats(const platter_search *search, const platter_find *later,
                  const platter_find *earlier)
{
    const int rank = rank_of(later), other = rank_of(earlier);
    if (later->preference != earlier->preference)
        return later->preference > earlier->preference;
    if (start_of(later) == start_of(earlier))
        return rank > other;
    if (platter_find_least_end(later) <= platter_find_end(earlier))
        return beats_outer(search, later, earlier);
    if (MIN(rank, other) >= 3 && later->is_empty != earlier->is_empty &&
        may_hold_files(later) != may_hold_files(earlier))
        return may_hold_files(later);
    if (later->is_listed != earlier->is_listed && MIN(rank, other) >= 2)
        return later->is_listed;
    const int64_t time = later->volume.written_time, other_time = earlier->volume.written_time;
    if (rank != other)
        return rank > other;
    if (came_from(later, earlier) != came_from(earlier, later))
        return came_from(later, earlier);
    if (time != other_time && MIN(time, other_time) != 0)
        return time > other_time;
    /* Of two copies it is the later, since a move downwards overwrites the old start. */
    return strcmp(later->volume.uuid, earlier->volume.uuid) == 0;
}

static bool try_choosing(platter_search *search, platter_find *find, bool may_oust)
{
    platter_find *const first = search->finds.items, *const end = PLATTER_END(&search->finds);
    for (const platter_find *other = first; other < end; other++)
        if (other->is_chosen && overlap(find, other) && !(may_oust && beats(search, find, other)))
            return false;
    for (platter_find *other = first; other < end; other++)
        other->is_chosen &= !overlap(find, other);
    return find->is_chosen = true;
}

/* What does not say its size reaches to the next find that is surely a partition. Mending any other
 * would write into it. */
static void extend_unsized(platter_search *search)
{
    const platter_find *open = NULL;
    for (platter_find *find = search->finds.items; find < PLATTER_END(&search->finds); find++) {
        const bool is_sure = find->preference > 0 || find->is_listed ||
                             find->listing.sector_count != 0 ||
                             (has_head(find) && !find->is_damaged &&
                              platter_search_is_aligned(search, start_of(find)));
        if (find->is_chosen && open != NULL && !is_sure && start_of(find) < open->room_end)
            find->is_chosen = false;
        else if (find->is_chosen)
            open = find->candidate.is_unsized ? find : NULL;
    }
}

static void name_rivals(platter_search *search)
{
    platter_find *const first = search->finds.items, *const end = PLATTER_END(&search->finds);
    for (platter_find *find = first; find < end; find++) {
        find->rival = NULL;
        for (const platter_find *other = first; other < end && !is_traces(find); other++)
            if (other != find && !is_traces(other) && !(find->is_chosen && other->is_chosen) &&
                start_of(find) < platter_find_end(other) &&
                start_of(other) < platter_find_end(find) &&
                (find->rival == NULL || (other->is_chosen && !find->rival->is_chosen)))
                find->rival = other;
    }
}

void platter_search_decide(platter_search *search)
{
    platter_find *const first = search->finds.items, *const end = PLATTER_END(&search->finds);
    for (platter_find *find = first; find < end; find++)
        find->is_chosen = false;
    /* The second round is for those that lost only to one that was ousted in its turn. */
    for (int round = 0; round < 2; round++)
        for (platter_find *find = first; find < end; find++)
            if (!find->is_chosen && !is_traces(find))
                (void)try_choosing(search, find, round == 0);
    extend_unsized(search);
    platter_search_fit(search);
    name_rivals(search);
}

bool platter_search_choose(platter_search *search, size_t index)
{
    if (index >= search->finds.count || is_traces(&search->finds.items[index]))
        return false;
    search->finds.items[index].preference = ++search->choices;
    platter_search_decide(search);
    return true;
}
