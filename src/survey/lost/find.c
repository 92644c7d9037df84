/* From a clue to a find: what the volume is, and in what condition. */
#include "base/bytes.h"
#include "base/common.h"
#include "survey/lost/parts.h"

#define SECTOR ((uint64_t)PLATTER_SECTOR_MIN)

uint64_t platter_find_end(const platter_find *find)
{
    return find->candidate.offset_bytes + find->candidate.size_bytes;
}

uint64_t platter_find_least_end(const platter_find *find)
{
    return platter_find_end(find) - find->candidate.slack_bytes;
}

void platter_find_free(platter_find *find)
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

bool platter_search_is_aligned(const platter_search *search, uint64_t offset)
{
    const uint64_t track = 63 * (uint64_t)search->disk->sector_bytes;
    return offset % MIB == 0 || offset % search->cylinders[0] == 0 ||
           offset % search->cylinders[0] == track || offset % search->cylinders[1] == 0 ||
           offset % search->cylinders[1] == track;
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

/* libblkid sees only the ends of a view, and BitLocker's or ZFS's signature lies deeper. */
static bool recognise(const platter_search *search, const platter_region *view, bool quickly,
                      platter_find *find)
{
    const platter_region real = {search->survey->disk, view->offset_bytes, view->size_bytes};
    platter_error ignored;
    return (platter_volume_probe(view, search->codepage, !quickly, &find->volume, &ignored) &&
            find->volume.type[0] != '\0') ||
           (find->candidate.mends.steps.count == 0 &&
            platter_volume_probe(&real, search->codepage, !quickly, &find->volume, &ignored) &&
            find->volume.type[0] != '\0');
}

static bool describe(const platter_search *search, bool quickly, platter_find *find)
{
    const platter_basis basis = find->candidate.basis;
    platter_region region;
    platter_place place;
    platter_error ignored;
    if (!platter_find_view(find, &region, &ignored))
        return false;
    const bool known = recognise(search, &region, quickly, find);
    const platter_fs_ops *ops = platter_volume_ops(&find->volume);
    for (size_t cursor = 0; (basis == PLATTER_BY_ITSELF || basis == PLATTER_BY_SIGNATURE) &&
                            platter_survey_next_place(search->survey, &cursor, &place);)
        find->is_listed |=
            place.region.offset_bytes == region.offset_bytes &&
            place.region.size_bytes >= region.size_bytes - find->candidate.slack_bytes;
    /* A kind with operations that is found only so has lost something that they look for. */
    find->is_damaged = basis == PLATTER_BY_SIGNATURE && ops->trace != NULL;
    if (known && !quickly && ops->sample != NULL) {
        ops->sample(&region, search->codepage, &find->names);
        find->is_damaged |= !find->is_listed && basis != PLATTER_BY_FATS &&
                            is_incoherent(&region, ops, search->codepage);
        find->is_empty = find->names.lines.count == 0;
    }
    platter_disk_close(region.disk, NULL);
    return known;
}

static void place_unsized(platter_candidate *candidate, platter_span stretch)
{
    candidate->offset_bytes = stretch.start;
    candidate->size_bytes = stretch.end - stretch.start;
    candidate->slack_bytes =
        candidate->size_bytes - MIN(candidate->size_bytes, PLATTER_UNSIZED_BYTES);
    candidate->is_unsized = true;
}

/* A volume whose move or resize was cut off, under a table that is lost too. */
static bool trace_mark(const platter_clue *clue, platter_candidate *candidate)
{
    const uint64_t end = clue->room.offset_bytes + clue->room.size_bytes;
    platter_mark mark;
    if (!platter_mark_decode(clue->sector, &mark) ||
        !(mark.kind == PLATTER_MARK_RESIZE ||
          (platter_mark_is_in_place(&mark, clue->offset) && mark.size_bytes >= SECTOR &&
           mark.size_bytes <= end - clue->offset)))
        return false;
    *candidate = (platter_candidate){.offset_bytes = clue->offset, .size_bytes = mark.size_bytes};
    platter_plan_init(&candidate->mends, clue->room.disk);
    if (mark.kind == PLATTER_MARK_RESIZE)
        place_unsized(candidate, (platter_span){clue->offset, end});
    return true;
}

bool platter_find_follow(const platter_search *search, const platter_clue *clue, bool quickly,
                         platter_find *find)
{
    platter_candidate candidate;
    if (!(clue->sector[0] == 'P' && trace_mark(clue, &candidate)) &&
        !platter_fs_trace(clue, &candidate))
        return false;
    *find = (platter_find){.candidate = candidate, .clue_offset = clue->offset};
    if (candidate.basis == PLATTER_BY_TRACES) {
        find->candidate.offset_bytes = clue->offset;
        find->candidate.size_bytes = SECTOR;
    } else if (!describe(search, quickly, find)) {
        platter_find_free(find);
        return false;
    }
    return true;
}

/* Every header has fields of zeros, and fields that are not. Most of a used disk has one or the
 * other, which spares asking libblkid at each mebibyte. */
static bool may_have_signature(platter_disk *disk, platter_span stretch)
{
    static const uint8_t zeros[4];
    const size_t length = (size_t)MIN(SIGNATURE_REACH_BYTES, stretch.end - stretch.start);
    uint8_t *head = malloc(length + 1);
    platter_error ignored;
    bool may = head != NULL && platter_disk_read(disk, stretch.start, head, length, &ignored) &&
               !all_zero(head, length);
    bool has_zeros = false;
    for (size_t at = 0; may && !has_zeros && at + sizeof zeros <= length; at += sizeof zeros)
        has_zeros = memcmp(head + at, zeros, sizeof zeros) == 0;
    may = has_zeros && platter_probe_head(head, length, stretch.end - stretch.start);
    free(head);
    return may;
}

bool platter_find_by_signature(const platter_search *search, platter_span stretch, bool is_likely,
                               platter_find *find)
{
    if (stretch.start + SECTOR > stretch.end ||
        !(is_likely || may_have_signature(search->disk, stretch)))
        return false;
    *find = (platter_find){.candidate.basis = PLATTER_BY_SIGNATURE, .clue_offset = stretch.start};
    platter_plan_init(&find->candidate.mends, search->disk);
    place_unsized(&find->candidate, stretch);
    /* A table there is no volume, and a mark is found by its own text. */
    const bool found = describe(search, false, find) && !find->volume.under_way &&
                       strcmp(find->volume.type, "gpt") != 0 &&
                       strcmp(find->volume.type, "PMBR") != 0;
    const uint64_t size_bytes = find->volume.size_bytes;
    if (found && size_bytes != 0 && size_bytes <= stretch.end - stretch.start) {
        find->candidate.size_bytes = size_bytes;
        find->candidate.slack_bytes = 0;
        find->candidate.is_unsized = false;
    }
    if (!found)
        platter_find_free(find);
    return found;
}
