/* Following the table and each volume through the layers, and saying what becomes of them. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/container.h"
#include "fs/ops.h"
#include "job/preview/parts.h"

static platter_span extent_of(const platter_place *place)
{
    const uint64_t room = place->region.size_bytes, own = place->volume->size_bytes;
    return (platter_span){place->region.offset_bytes,
                          place->region.offset_bytes + (own != 0 ? MIN(own, room) : room)};
}

static void follow_volume(fate *of, const platter_layer *layer, const platter_spans *written,
                          const platter_spans *relocated)
{
    const platter_change *change = &layer->change;
    const bool touched = platter_spans_touch(written, of->extent.start, of->extent.end);
    const uint64_t start =
        of->extent.start == change->moves_from ? change->moves_to : of->extent.start;
    platter_place now;
    of->given_up |= platter_spans_touch(&change->given_up, of->extent.start, of->extent.start + 1);
    of->overwritten |= of->given_up && touched;
    of->written |= touched;
    /* One that has lost its entry and got it again is looked after once more. */
    if (!of->overwritten && platter_survey_place_at(layer->after, start, &now) &&
        (!of->given_up || (extent_of(&now).end >= of->extent.end &&
                           now.volume->size_bytes == of->old.volume->size_bytes))) {
        of->given_up = false;
        of->extent = extent_of(&now);
        of->relocates |= platter_spans_touch(relocated, of->extent.start, of->extent.end);
    }
}

static void follow(comparison *state, const platter_layer *layer, const platter_layer *base)
{
    const platter_plan *plan = &layer->change.plan;
    platter_spans written = {0}, relocated = {0};
    if (layer->below != base)
        follow(state, layer->below, base);
    for (const platter_step *step = plan->steps.items; step < PLATTER_END(&plan->steps); step++) {
        state->has_image |= step->kind == PLATTER_STEP_STREAM && step->offset == 0;
        if (step->kind == PLATTER_STEP_MOVE || step->kind == PLATTER_STEP_SHIFT)
            platter_spans_add(step->kind == PLATTER_STEP_MOVE ? &relocated : &state->shifted,
                              step->offset, step->offset + step->length);
    }
    platter_spans_join(&state->formatted, &layer->change.formatted);
    platter_plan_spans(plan, 0, &written);
    platter_spans_normalise(&relocated);
    for (size_t i = 0; i < state->fate_count; i++)
        follow_volume(&state->fates[i], layer, &written, &relocated);
    platter_spans_join(&state->written, &written);
    state->written.incomplete |= relocated.incomplete;
    state->flashed_at = MAX(state->flashed_at, layer->change.flashed_at);
    state->drops_disk |= layer->change.drops_disk;
    state->drops_table |= layer->change.drops_table;
    state->makes_bootable |= layer->change.makes_bootable;
    platter_spans_free(&written);
    platter_spans_free(&relocated);
}

static void find_fates(comparison *state, const platter_layer *top, const platter_layer *base)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(state->before, &cursor, &place);)
        if (!platter_place_is_iso(state->before, &place))
            state->fates[state->fate_count++] = (fate){.old = place, .extent = extent_of(&place)};
    follow(state, top, base);
    platter_spans_normalise(&state->shifted);
    for (fate *of = state->fates; of < state->fates + state->fate_count; of++)
        of->stays =
            !of->given_up && platter_survey_place_at(state->after, of->extent.start, &of->now) &&
            (!state->drops_table || platter_preview_is_same_kind(of->old.volume, of->now.volume));
}

const fate *platter_fate_of(const comparison *state, const platter_place *now)
{
    for (const fate *of = state->fates; of < state->fates + state->fate_count; of++)
        if (of->stays && of->now.region.offset_bytes == now->region.offset_bytes)
            return of;
    return NULL;
}

bool platter_preview_is_adopted(const comparison *state, const platter_place *now)
{
    const uint64_t start = now->region.offset_bytes;
    return now->volume->type[0] != '\0' && now->volume->size_bytes <= now->region.size_bytes &&
           platter_fate_of(state, now) == NULL &&
           !platter_spans_touch(&state->formatted, start, start + 1);
}

bool platter_fate_is_reshaped(const fate *of)
{
    return of->stays && (of->old.region.offset_bytes != of->now.region.offset_bytes ||
                         of->old.volume->size_bytes != of->now.volume->size_bytes);
}

static void note_lost_table(const platter_survey *survey, platter_notes *notes)
{
    const platter_table *old = &survey->table;
    if (old->kind != PLATTER_TABLE_NONE)
        platter_notes_add(
            notes, PLATTER_NOTE_LOSS,
            P_("the %s table with %zu partition", "the %s table with %zu partitions", old->count),
            platter_table_ops_of(old->kind)->title, old->count);
    else if (survey->foreign_table[0] != '\0')
        platter_notes_add(notes, PLATTER_NOTE_LOSS, _("the %s partition table"),
                          survey->foreign_table);
    if (old->gpt.hybrid)
        platter_notes_add(notes, PLATTER_NOTE_LOSS, _("the hybrid MBR"));
}

static void note_loss(const platter_place *place, platter_notes *notes)
{
    const platter_volume *volume = place->volume;
    /* TRANSLATORS: A volume, then "partition 1" or "the disk", then a size. */
    if (volume->usage_known)
        platter_notes_add(notes, PLATTER_NOTE_LOSS, _("%s on %s, with %s in use"),
                          platter_volume_name(volume).text,
                          platter_place_name(place->partition).text,
                          platter_size_format(volume->used_bytes).text);
    else
        platter_notes_add(notes, PLATTER_NOTE_LOSS, _("%s on %s"), platter_volume_name(volume).text,
                          platter_place_name(place->partition).text);
}

static bool starts_blank(const platter_region *region)
{
    uint8_t head[64 * KIB] = {0};
    platter_error ignored;
    return platter_region_read(region, 0, head, (size_t)MIN(sizeof head, region->size_bytes),
                               &ignored) &&
           all_zero(head, sizeof head);
}

/* What platter does not recognise may be a file that was named by mistake, or an encrypted disk. */
static void note_lost_unknown(const comparison *state)
{
    platter_disk *disk = state->before->disk;
    if (state->has_image &&
        (disk->is_device || !starts_blank(&(platter_region){disk, 0, disk->size_bytes})))
        platter_notes_add(state->notes, PLATTER_NOTE_LOSS,
                          _("whatever is there, in which platter recognises nothing"));
    else if (state->drops_disk && state->old_bytes != state->after->disk->size_bytes)
        platter_notes_add(state->notes, PLATTER_NOTE_LOSS,
                          _("all that is in the file, which is no disk image that platter knows"));
}

static void note_volumes(const comparison *state)
{
    for (const fate *of = state->fates; of < state->fates + state->fate_count; of++) {
        const platter_volume *volume = of->old.volume;
        if (volume->type[0] != '\0' && !of->stays)
            note_loss(&of->old, state->notes);
        else if (volume->type[0] == '\0' && of->old.partition != NULL &&
                 state->flashed_at == of->extent.start && state->flashed_at != 0 &&
                 !starts_blank(&of->old.region))
            platter_notes_add(state->notes, PLATTER_NOTE_LOSS,
                              _("whatever is in %s, where platter recognises nothing"),
                              platter_place_name(of->old.partition).text);
        else if (volume->type[0] != '\0' && of->now.region.size_bytes > of->old.region.size_bytes &&
                 !platter_volume_can_resize(volume))
            platter_notes_add(
                state->notes, PLATTER_NOTE_WARNING,
                _("platter cannot resize %s, so it does not use the new room until its own tool has grown it"),
                platter_volume_title(volume));
    }
}

/* A hibernated system has its volumes mounted, and on waking writes where they used to be. */
static void note_hibernation(const comparison *state)
{
    const fate *const end = state->fates + state->fate_count;
    bool reshapes = false;
    for (const fate *of = state->fates; of < end; of++)
        reshapes |= platter_fate_is_reshaped(of);
    for (const fate *of = state->fates; of < end && state->written.count > 0; of++) {
        const char *hibernated_os = of->old.volume->hibernated_os;
        const platter_word name = platter_place_name(of->old.partition);
        if (of->stays && hibernated_os != NULL && reshapes)
            platter_notes_add(
                state->notes, PLATTER_NOTE_LOSS,
                _("the session of the %s that is hibernated in %s, which would wake with its old idea of the disk and corrupt it"),
                hibernated_os, name.text);
        else if (of->stays && hibernated_os != NULL)
            platter_notes_add(
                state->notes, PLATTER_NOTE_WARNING,
                _("%s is hibernated in %s, and may corrupt what is changed now when it wakes"),
                hibernated_os, name.text);
        else if (of->stays && of->old.volume->log_is_open && reshapes)
            platter_notes_add(
                state->notes, PLATTER_NOTE_WARNING,
                _("Windows has not finished with %s; if it is hibernated or uses Fast Startup, shut it down fully first"),
                name.text);
    }
}

static void compare(comparison *state, const platter_layer *top, const platter_layer *base)
{
    const platter_disk *disk = state->before->disk;
    find_fates(state, top, base);
    if (state->drops_table)
        note_lost_table(state->before, state->notes);
    if (platter_survey_is_blank(state->before))
        note_lost_unknown(state);
    note_volumes(state);
    note_hibernation(state);
    platter_preview_outside(state);
    if (base == NULL && !state->drops_disk)
        platter_preview_free_space(state);
    platter_preview_boot(state);
    if (disk->is_partition && state->has_image && state->after->table.count > 0)
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("this is a partition, and the image has a table of its own, so nothing will boot or find its volumes; it belongs on the whole disk, %s"),
            disk->parent_node);
}

bool platter_preview(platter_layer *top, const platter_layer *base,
                     const platter_settings *settings, platter_notes *notes, platter_error *error)
{
    const platter_layer *bottom = top;
    uint64_t data = 0, end;
    if (top == base)
        return true;
    while (bottom->below != base)
        bottom = bottom->below;
    /* A plan that resizes a VHD has made its footer part of the disk. */
    platter_disk *disk = bottom->before->disk;
    const uint64_t old_bytes =
        disk->size_bytes -
        (disk->footer_geometry[1] != 0 && disk->footer_bytes == 0 ? PLATTER_VHD_FOOTER_BYTES : 0);
    /* An image of holes has nothing to lose. */
    if (!platter_disk_find_data(disk, &data, old_bytes, &end))
        return true;
    comparison *state = calloc(1, sizeof *state);
    bool ok =
        (state != NULL || platter_fail_memory(error)) && platter_layer_seal(top, settings, error);
    if (ok) {
        state->before = bottom->before;
        state->after = top->after;
        state->settings = settings;
        state->notes = notes;
        state->old_bytes = old_bytes;
        compare(state, top, base);
        ok = !(state->written.incomplete || state->formatted.incomplete || notes->incomplete) ||
             platter_fail_memory(error);
        platter_spans_free(&state->written);
        platter_spans_free(&state->formatted);
        platter_spans_free(&state->shifted);
    }
    free(state);
    return ok;
}

static bool has_volume(const platter_survey *survey, const platter_volume *wanted)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);)
        if (platter_preview_is_same_kind(wanted, place.volume) &&
            strcmp(place.volume->uuid, wanted->uuid) == 0)
            return true;
    return false;
}

bool platter_preview_undo(platter_disk *now, platter_disk *then, platter_notes *notes,
                          platter_error *error)
{
    const platter_settings settings = {0};
    platter_survey *before = platter_survey_take(now, &settings, error),
                   *after = before != NULL ? platter_survey_take(then, &settings, error) : NULL;
    platter_place place;
    const bool ok = after != NULL;
    for (size_t cursor = 0; ok && platter_survey_next_place(before, &cursor, &place);)
        if (place.volume->type[0] != '\0' && !place.volume->under_way &&
            !has_volume(after, place.volume))
            note_loss(&place, notes);
    platter_survey_free(before);
    platter_survey_free(after);
    return ok;
}
