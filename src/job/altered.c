#include "job/altered.h"

#include "base/common.h"
#include "job/preview/preview.h"

bool platter_altered_detach(platter_layer **top, platter_planner *planner, platter_error *error)
{
    if (!platter_layer_push(top, planner, error) ||
        !platter_layer_seal(*top, planner->settings, error))
        return false;
    (*top)->after->disk->is_device = false;
    (*top)->after->disk->footer_bytes = 0;
    return true;
}

/* The disk keeps all that the copy loses. */
bool platter_altered_preview(platter_layer *top, const platter_settings *settings,
                             platter_notes *notes, platter_error *error)
{
    platter_notes own = {0};
    platter_layers_notes(top, NULL, &own);
    const bool ok = platter_preview(top, NULL, settings, &own, error);
    for (const platter_note *note = own.lines.items; note < PLATTER_END(&own.lines); note++)
        if (note->kind != PLATTER_NOTE_DETAIL)
            platter_notes_add(notes,
                              note->kind == PLATTER_NOTE_LOSS ? PLATTER_NOTE_WARNING : note->kind,
                              note->kind == PLATTER_NOTE_LOSS ? _("the copy leaves out %s")
                                                              : _("In the copy: %s"),
                              note->text);
    platter_notes_free(&own);
    return ok;
}
