/* What an undo would do to volumes that others have used since. */
#include "base/common.h"
#include "survey/undo/manifest.h"

static void compare_sizes(const platter_trial *trial, const platter_place *now,
                          const platter_place *then, platter_notes *notes,
                          platter_judgement *verdict)
{
    const platter_volume *volume = then->volume;
    /* Where the undo restores its start, it is the volume as it is now that would be cut. */
    const uint64_t start = then->region.offset_bytes,
                   size_bytes = trial->has_grown
                                    ? platter_volume_own_size(&now->region, now->volume)
                                    : platter_volume_own_size(&then->region, volume);
    if (then->region.size_bytes >= now->region.size_bytes || volume->type[0] == '\0' ||
        volume->under_way || strcmp(volume->uuid, now->volume->uuid) != 0 ||
        (start != now->region.offset_bytes
             ? !trial->has_grown || volume->uuid[0] == '\0'
             : strcmp(volume->type, now->volume->type) != 0 && !trial->has_grown))
        return;
    if (size_bytes == 0)
        platter_notes_add(
            &verdict->doubts, PLATTER_NOTE_WARNING,
            _("%s gets smaller again, and platter cannot tell whether what is in its %s has been grown since"),
            platter_place_name(then->partition).text, platter_volume_title(volume));
    /* One that the change found cut short goes back to that. */
    if (size_bytes <= then->region.size_bytes ||
        platter_spans_touch(trial->overhangs, start + size_bytes - 1, start + size_bytes))
        return;
    verdict->wrong++;
    verdict->cuts_volume = true;
    platter_notes_add(notes, PLATTER_NOTE_WARNING,
                      _("%s on %s has grown to %s since, and undoing would cut it off at %s"),
                      platter_volume_name(volume).text, platter_place_name(then->partition).text,
                      platter_size_format(size_bytes).text,
                      platter_size_format(then->region.size_bytes).text);
}

bool platter_aftermath_find_cuts(const platter_trial *trial, platter_notes *notes,
                                 platter_judgement *verdict, platter_error *error)
{
    const platter_settings quick = {.is_quick = true};
    uint64_t hashes[2] = {0};
    platter_error unreadable;
    if (platter_manifest_hash_table(trial->now, &hashes[0], &unreadable) &&
        platter_manifest_hash_table(trial->then, &hashes[1], &unreadable) &&
        hashes[0] == hashes[1] && trial->now->size_bytes == trial->then->size_bytes)
        return true;
    /* A disk that cannot be read as it is may be just what the undo is to mend. */
    platter_survey *now = platter_survey_take(trial->now, &quick, &unreadable),
                   *then = now != NULL ? platter_survey_take(trial->then, &quick, error) : NULL;
    const bool ok = now == NULL || then != NULL;
    platter_place place, later;
    for (size_t cursor = 0; then != NULL && platter_survey_next_place(then, &cursor, &place);)
        for (size_t other = 0; platter_survey_next_place(now, &other, &later);)
            compare_sizes(trial, &later, &place, notes, verdict);
    platter_survey_free(now);
    platter_survey_free(then);
    return ok;
}

/* What to do about it, or NULL if it is sound. No finding is quoted, since its names may come from
 * a folder that is overwritten. */
static const char *find_cure(const platter_place *place, platter_phrase *words)
{
    const platter_fs_ops *ops = platter_volume_ops(place->volume);
    const char *cure = _("check it with its own tool, such as fsck or chkdsk, before it is used");
    platter_error ignored;
    if (ops->checker != NULL) {
        snprintf(words->text, sizeof words->text, _("mend it with '%s' before it is used"),
                 ops->checker);
        cure = words->text;
    }
    if (ops->check == NULL) {
        platter_spans unused = {0};
        const bool is_sound =
            ops->map != NULL && ops->map(&place->region, place->volume, &unused, &ignored);
        platter_spans_free(&unused);
        return is_sound ? NULL : cure;
    }
    platter_findings findings = {0};
    platter_plan repairs;
    platter_plan_init(&repairs, place->region.disk);
    if (ops->check(&place->region, 0, &findings, &repairs, &ignored)) {
        cure = NULL;
        for (const platter_finding *found = findings.list.items;
             found < PLATTER_END(&findings.list); found++)
            if (found->is_fault && (cure == NULL || !found->mendable))
                cure = found->mendable ? _("mend it with 'platter check --repair'")
                                       : _("mend it with fsck.fat or fsck.exfat before it is used");
    }
    platter_plan_free(&repairs);
    platter_findings_free(&findings);
    return cure;
}

bool platter_aftermath_advise(platter_disk *then, const platter_spans *affected,
                              platter_notes *notes, platter_error *error)
{
    platter_survey *survey =
        platter_survey_take(then, &(platter_settings){.is_quick = true}, error);
    platter_place place;
    const bool ok = survey != NULL;
    for (size_t cursor = 0; ok && platter_survey_next_place(survey, &cursor, &place);) {
        const uint64_t start = place.region.offset_bytes;
        platter_phrase words;
        const char *cure =
            place.volume->type[0] != '\0' && !place.volume->under_way &&
                    platter_spans_touch(affected, start, start + place.region.size_bytes)
                ? find_cure(&place, &words)
                : NULL;
        if (cure != NULL)
            platter_notes_add(notes, PLATTER_NOTE_WARNING, _("%s on %s may be left damaged; %s"),
                              platter_volume_name(place.volume).text,
                              platter_place_name(place.partition).text, cure);
    }
    platter_survey_free(survey);
    return ok;
}
