/* Small edits to the selected partition. */
#include "base/common.h"
#include "platter/table/type.h"
#include "tui/actions.h"
#include "tui/form.h"

bool tui_do_delete(tui_session *session, platter_error *error)
{
    const uint32_t number = tui_selected_number(session);
    const size_t count = session->job.table->count;
    if (!tui_request(session, &(platter_request){PLATTER_DO_DELETE, .number = number}, error))
        return false;
    tui_say(session,
            count - session->job.table->count > 1
                ? _("Partition %u is deleted with all its logicals; z takes that back.")
                : _("Partition %u is deleted; z takes that back."),
            number);
    return true;
}

bool tui_do_bootable(tui_session *session, platter_error *error)
{
    const platter_partition *partition = tui_row_selected(session)->partition;
    if (!partition->bootable && (partition->logical || platter_partition_is_extended(partition)))
        tui_say(session, _("Most MBR code boots only from a primary partition."));
    return tui_request(session,
                       &(platter_request){PLATTER_DO_SET, partition->number,
                                          .clears_bootable = partition->bootable,
                                          .creation.bootable = !partition->bootable},
                       error);
}

bool tui_do_sort(tui_session *session, platter_error *error)
{
    return tui_request(session, &(platter_request){.verb = PLATTER_DO_SORT}, error);
}

bool tui_do_type(tui_session *session, platter_error *error)
{
    const platter_table_kind kind = session->job.table->kind;
    tui_choice choices[64] = {0};
    tui_field filter = {.label = _("Find:"),
                        .placeholder = platter_table_ops_of(kind)->has_guids
                                           ? _("part of a name, or a GUID")
                                           : _("part of a name, or a hex code")};
    tui_chooser chooser = {.title = _("Partition type"), .choices = choices, .filter = &filter};
    platter_type type;
    for (; chooser.count < COUNT_OF(choices) && platter_type_at(kind, chooser.count, &type);
         chooser.count++) {
        snprintf(choices[chooser.count].text, sizeof choices->text, "%s",
                 platter_type_title(type).text);
        if (platter_type_equal(type, tui_row_selected(session)->partition->type))
            chooser.selected = chooser.count;
    }
    if (!tui_choose(&session->view, &chooser))
        return true;
    if (!platter_type_at(kind, chooser.selected, &type) &&
        !platter_type_parse(kind, platter_text_trim(filter.text), &type, error))
        return false;
    const platter_word code = platter_type_format(type);
    return platter_type_equal(type, tui_row_selected(session)->partition->type) ||
           tui_request(
               session,
               &(platter_request){PLATTER_DO_SET, tui_selected_number(session), .type = code.text},
               error);
}

enum { NAME_FIELD, GUID_FIELD, ATTRIBUTES_FIELD, FIELD_COUNT };

static bool accept_identity(tui_form *form, platter_error *error)
{
    const tui_field *fields = form->fields;
    return tui_request(form->context,
                       &(platter_request){PLATTER_DO_SET, tui_selected_number(form->context),
                                          .name = fields[NAME_FIELD].text,
                                          .uuid = fields[GUID_FIELD].text,
                                          .attributes = fields[ATTRIBUTES_FIELD].text},
                       error);
}

bool tui_do_name(tui_session *session, platter_error *error)
{
    const platter_partition *partition = tui_row_selected(session)->partition;
    tui_field fields[FIELD_COUNT] = {
        {.label = _("Name")}, {.label = "GUID"}, {.label = _("Attributes")}};
    char text[PLATTER_ATTRIBUTES_BYTES];
    (void)error;
    platter_text_from_utf16(partition->name, PLATTER_GPT_NAME_UNITS, text);
    tui_field_offer(&fields[NAME_FIELD], text);
    tui_field_offer(&fields[GUID_FIELD], platter_guid_format(partition->uuid).text);
    platter_attributes_format(partition, text);
    tui_field_offer(&fields[ATTRIBUTES_FIELD], text);
    tui_form_run(
        &session->view,
        &(tui_form){
            .title = _("GPT partition"),
            .fields = fields,
            .field_count = FIELD_COUNT,
            .note = _(
                "Attributes are RequiredPartition, NoBlockIOProtocol, LegacyBIOSBootable, or bit numbers such as GUID:60,62."),
            .accept = accept_identity,
            .context = session});
    return true;
}
