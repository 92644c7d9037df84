/* Rewriting the geometry in the boot sectors that stay. */
#include "base/common.h"
#include "draft/draft.h"
#include "survey/mend.h"

static bool ends_on_cylinder(const platter_partition *partition, platter_geometry geometry)
{
    return (platter_partition_last(partition) + 1) %
                   ((uint64_t)geometry.heads * geometry.sectors) ==
               0 &&
           partition->start_lba % geometry.sectors == 0;
}

bool platter_draft_retranslate(const platter_draft *draft, const platter_survey *survey,
                               platter_change *change, platter_error *error)
{
    const platter_geometry geometry = draft->table.geometry;
    platter_place place;
    if (!platter_geometry_fits_bios(geometry))
        return platter_fail(error,
                            _("an MBR cannot hold %u sectors per track; add --translation lba"),
                            geometry.sectors);
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        const platter_partition *now =
            place.partition != NULL ? platter_draft_partition(draft, place.partition->tag) : NULL;
        if (place.partition != NULL && now == NULL)
            continue;
        if (now != NULL && platter_table_ops_of(draft->table.kind)->has_chs &&
            !ends_on_cylinder(now, geometry))
            platter_notes_add(
                &change->notes, PLATTER_NOTE_WARNING,
                _("partition %u does not fall on cylinder boundaries under %s; that matters only to old partitioning tools"),
                now->number, platter_geometry_format(geometry).text);
        if (platter_draft_kept_volume(draft, survey, now) == NULL ||
            !place.volume->boot.has_geometry)
            continue;
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION,
                          _("Set the geometry in the boot sector of %s to %u/%u"),
                          platter_place_name(now).text, geometry.heads, geometry.sectors);
        if (!platter_mend_geometry(&place, geometry, &change->plan, error))
            return false;
    }
    return true;
}
