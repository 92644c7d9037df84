/* Making a volume boot without formatting it. */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/form.h"

static bool accept(tui_form *form, platter_error *error)
{
    tui_session *session = form->context;
    const char *file = form->fields[0].text, *dos = form->fields[1].text;
    platter_request request = {
        PLATTER_DO_BOOT, tui_selected_number(session),
        .creation.recipe.boot = {.file = *file != '\0' && *dos == '\0' ? file : NULL,
                                 .address = PLATTER_LOAD_DEFAULT}};
    if (request.number == 0 && *file == '\0' && *dos == '\0')
        return platter_fail(error, _("a name is needed"));
    return (*dos == '\0' || (request.dos_path = tui_typed_path(session, dos, error)) != NULL) &&
           tui_request(session, &request, error);
}

bool tui_do_boot(tui_session *session, platter_error *error)
{
    tui_form form = {
        .title = _("Boot code"),
        .fields =
            (tui_field[]){{.label = _("File to boot"), .placeholder = _("none")},
                          {.label = _("DOS from"), .placeholder = _("none"), .is_path = true}},
        .field_count = 2,
        .note = _(
            "The partition becomes the active one, and the MBR gets boot code. Name a file in the root directory to have the boot sector load it, or a folder or image to install its DOS."),
        .accept = accept,
        .context = session};
    return tui_check_can_write_now(session, error) &&
           (!tui_form_run(&session->view, &form) || tui_write_alone(session, error));
}
