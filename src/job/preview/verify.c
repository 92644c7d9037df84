/* Holding a plan to what it means: all that it does not give up must still be there, and sound. */
#include "base/common.h"
#include "fs/ops.h"
#include "job/preview/parts.h"

bool platter_preview_is_same_kind(const platter_volume *one, const platter_volume *other)
{
    return (one->ops != NULL && one->ops == other->ops) || strcmp(one->type, other->type) == 0 ||
           (one->rival_type[0] != '\0' && strcmp(one->rival_type, other->type) == 0);
}

/* libblkid sees only the ends of a view, so a signature elsewhere is missed before the plan too. */
static bool shows_in_a_view(const platter_place *old)
{
    platter_plan empty;
    platter_volume volume;
    platter_error ignored;
    platter_region region = old->region;
    platter_plan_init(&empty, region.disk);
    region.disk = platter_plan_view(&empty, &ignored);
    const bool shows = region.disk == NULL ||
                       !platter_volume_probe(&region, 0, false, &volume, &ignored) ||
                       platter_preview_is_same_kind(old->volume, &volume);
    platter_disk_close(region.disk, NULL);
    return shows;
}

static bool check_kind(const platter_place *old, const platter_place *now, platter_error *error)
{
    const platter_word name = platter_place_name(old->partition);
    if (platter_preview_is_same_kind(old->volume, now->volume) || !shows_in_a_view(old))
        return true;
    if (now->volume->type[0] == '\0')
        platter_error_set(error, _("%s would no longer be recognised as %s"), name.text,
                          platter_volume_title(old->volume));
    else
        platter_error_set(error, _("%s would be taken for %s, and no longer for %s"), name.text,
                          platter_volume_title(now->volume), platter_volume_title(old->volume));
    if (old->region.size_bytes != now->region.size_bytes &&
        (old->volume->ops == NULL || (now->volume->ops == NULL && now->volume->type[0] != '\0')))
        platter_error_advise(
            error,
            _("some signatures, such as RAID's, are found from the end of their partition; wipefs lists them"));
    return false;
}

/* `first` gets the first of them. */
static size_t count_faults(const platter_place *place, uint32_t codepage, platter_error *first)
{
    platter_findings findings = {0};
    platter_plan unused;
    platter_plan_init(&unused, place->region.disk);
    const size_t count =
        place->volume->ops->check(&place->region, codepage, &findings, &unused, first)
            ? findings.faults
            : SIZE_MAX;
    for (size_t i = findings.list.count; count != SIZE_MAX && i-- > 0;)
        if (findings.list.items[i].is_fault)
            platter_error_set(first, "%s", findings.list.items[i].problem);
    platter_findings_free(&findings);
    platter_plan_free(&unused);
    return count;
}

/* For a volume that is resized or moved. Outside programs have checked their own results. */
static bool check_contents(const platter_plan *plan, const platter_place *old,
                           const platter_place *now, const platter_settings *settings,
                           platter_error *error)
{
    platter_error ignored;
    if (old->volume->ops != NULL && old->volume->uuid[0] != '\0' &&
        strcmp(old->volume->uuid, now->volume->uuid) != 0 && now->volume->uuid[0] != '\0')
        return platter_fail(error, _("the volume would have another id"));
    if (!platter_volume_has_files(old->volume))
        return true;
    const size_t faults = count_faults(now, settings->codepage, error);
    return (faults == 0 || faults <= count_faults(old, settings->codepage, &ignored)) &&
           platter_preview_files(plan, &old->region, &now->region, settings, error);
}

static bool check_volume(const platter_change *change, const platter_place *old,
                         const platter_place *now, const platter_settings *settings,
                         platter_error *error)
{
    const platter_volume *volume = now->volume;
    if (volume->fault[0] != '\0')
        return platter_fail(error, "%s", volume->fault);
    if (volume->size_bytes > now->region.size_bytes &&
        old->volume->size_bytes <= old->region.size_bytes)
        return platter_fail(error, _("the volume is cut short: it needs byte %ju and ends at %ju"),
                            volume->size_bytes, now->region.size_bytes);
    /* A volume whose head is hidden meanwhile is being resized or moved, or else is getting a DOS.
     */
    bool is_reshaped = false;
    for (size_t i = 0; i < change->plan.hidden.count && !change->makes_bootable; i++)
        is_reshaped |= change->plan.hidden.items[i].start == now->region.offset_bytes;
    return !is_reshaped || check_contents(&change->plan, old, now, settings, error);
}

static bool check_table(const platter_survey *before, const platter_survey *after,
                        platter_error *error)
{
    if (after->table.kind == PLATTER_TABLE_NONE)
        return platter_fail(error, _("the table would no longer be recognised"));
    /* What is damage in one table is the usual layout of a hybrid ISO's. */
    return after->table_faults <= before->table_faults ||
           (before->table.iso.size_bytes != 0 && after->table.iso.size_bytes == 0) ||
           platter_fail(error, "%s", after->damage.lines.items[0].text);
}

static bool check_places(const platter_layer *layer, const platter_settings *settings,
                         platter_error *error)
{
    const platter_change *change = &layer->change;
    platter_place old, now;
    for (size_t cursor = 0; platter_survey_next_place(layer->before, &cursor, &old);) {
        const uint64_t start = old.region.offset_bytes;
        const bool is_sound = old.volume->type[0] != '\0' && old.volume->fault[0] == '\0' &&
                              !platter_place_is_iso(layer->before, &old);
        if (old.region.size_bytes == 0 ||
            platter_spans_touch(&change->given_up, start, start + 1) ||
            (old.partition == NULL && !is_sound))
            continue;
        if (old.partition != NULL && !change->drops_table &&
            !check_table(layer->before, layer->after, error))
            return false;
        if (!platter_survey_place_at(layer->after,
                                     start == change->moves_from ? change->moves_to : start, &now))
            return platter_fail(error, _("%s would lose its entry"),
                                platter_place_name(old.partition).text);
        /* Under a new table, a volume that does not come through is a loss like any other. */
        if (is_sound && !change->drops_table &&
            !(check_kind(&old, &now, error) &&
              (check_volume(change, &old, &now, settings, error) ||
               platter_fail_in(error, "%s", platter_place_name(old.partition).text))))
            return false;
    }
    return true;
}

bool platter_preview_verify(const platter_layer *layer, const platter_settings *settings,
                            platter_error *error)
{
    if (check_places(layer, settings, error))
        return true;
    error->kind = PLATTER_ERROR_UNSOUND;
    return platter_fail_in(error, _("the result would not be sound, so nothing is written"));
}
