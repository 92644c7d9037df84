/* Making a volume boot without formatting it. */
#include "platter/job/boot.h"
#include "base/common.h"
#include "tui/actions.h"
#include "tui/form.h"

typedef struct {
    tui_session *session;
    platter_change change;
} booting;

static bool accept(tui_form *form, platter_error *error)
{
    booting *state = form->context;
    tui_session *session = state->session;
    const platter_partition *partition = tui_row_selected(session)->partition;
    const platter_boot_choice choice = {.file = form->fields->text[0] != '\0' ? form->fields->text
                                                                              : NULL,
                                        .address = PLATTER_LOAD_DEFAULT};
    platter_draft draft;
    platter_site site;
    platter_draft_init(&draft, session->survey);
    platter_change_free(&state->change);
    platter_change_init(&state->change, session->disk);
    if (form->fields[1].text[0] != '\0') {
        const platter_dos *dos = tui_load_dos(session, form->fields[1].text, error);
        platter_place place;
        return dos != NULL &&
               (tui_row_place(session, tui_row_selected(session), &place) ||
                platter_fail(error, _("the volume is gone"))) &&
               platter_plan_dos(&draft, session->survey, &place, dos, &session->settings,
                                &state->change, error);
    }
    if (partition == NULL && choice.file == NULL)
        return platter_fail(error, _("a name is needed"));
    return (partition == NULL || platter_draft_make_bootable(&draft, partition->number, error)) &&
           platter_draft_site(&draft,
                              &(platter_order){.tag = partition != NULL ? partition->tag : 0},
                              &site, error) &&
           platter_format_boot(&site, &choice, &session->settings, &state->change, error) &&
           platter_draft_plan(&draft, session->survey, &session->settings, &state->change, error);
}

bool tui_do_boot(tui_session *session, platter_error *error)
{
    booting state = {.session = session};
    tui_form form = {
        .title = _("Boot code"),
        .fields =
            (tui_field[]){{.label = _("File to boot"), .placeholder = _("none")},
                          {.label = _("DOS from"), .placeholder = _("none"), .is_path = true}},
        .field_count = 2,
        .note = _(
            "The partition becomes the active one, and the MBR gets boot code. Name a file in the root directory to have the boot sector load it, or a folder or image to install its DOS."),
        .accept = accept,
        .context = &state};
    const bool ok =
        tui_check_can_write_now(session, error) &&
        (!tui_form_run(&session->view, &form) || tui_commit(session, &state.change, error));
    platter_change_free(&state.change);
    return ok;
}
