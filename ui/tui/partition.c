/* Small edits to the selected partition. */
#include "base/common.h"
#include "platter/table/type.h"
#include "tui/actions.h"
#include "tui/form.h"

static uint32_t selected_number(const tui_session *session)
{
    return tui_row_selected(session)->partition->number;
}

static bool remove_partition(tui_session *session, platter_draft *draft, void *argument,
                             platter_error *error)
{
    (void)argument;
    (void)error;
    platter_draft_remove(draft, selected_number(session));
    const bool with_others = tui_draft(session)->table.count - draft->table.count > 1;
    tui_say(session,
            with_others ? _("Partition %u is deleted with all its logicals; z takes that back.")
                        : _("Partition %u is deleted; z takes that back."),
            selected_number(session));
    return true;
}

bool tui_do_delete(tui_session *session, platter_error *error)
{
    return tui_apply_edit(session, remove_partition, NULL, error);
}

static bool toggle_flag(tui_session *session, platter_draft *draft, void *argument,
                        platter_error *error)
{
    const platter_partition *partition = tui_row_selected(session)->partition;
    (void)argument;
    (void)error;
    if (!partition->bootable && (partition->logical || platter_partition_is_extended(partition)))
        tui_say(session, _("Most MBR code boots only from a primary partition."));
    platter_table_set_bootable(&draft->table, partition->number, !partition->bootable);
    return true;
}

bool tui_do_bootable(tui_session *session, platter_error *error)
{
    return tui_apply_edit(session, toggle_flag, NULL, error);
}

static bool sort(tui_session *session, platter_draft *draft, void *argument, platter_error *error)
{
    (void)session;
    (void)argument;
    return platter_table_sort(&draft->table, error);
}

bool tui_do_sort(tui_session *session, platter_error *error)
{
    return tui_apply_edit(session, sort, NULL, error);
}

static bool set_type(tui_session *session, platter_draft *draft, void *type, platter_error *error)
{
    return platter_table_set_type(&draft->table, selected_number(session),
                                  *(const platter_type *)type, error);
}

bool tui_do_type(tui_session *session, platter_error *error)
{
    const platter_table_kind kind = tui_draft(session)->table.kind;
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
    return platter_type_equal(type, tui_row_selected(session)->partition->type) ||
           tui_apply_edit(session, set_type, &type, error);
}

enum { NAME_FIELD, GUID_FIELD, ATTRIBUTES_FIELD, FIELD_COUNT };

static bool set_identity(tui_session *session, platter_draft *draft, void *argument,
                         platter_error *error)
{
    const tui_field *fields = argument;
    platter_guid uuid;
    return (platter_guid_parse(fields[GUID_FIELD].text, &uuid) ||
            platter_fail(error, _("'%s' is not a GUID"), fields[GUID_FIELD].text)) &&
           platter_table_set_uuid(&draft->table, selected_number(session), uuid, error) &&
           platter_table_set_name(&draft->table, selected_number(session), fields[NAME_FIELD].text,
                                  error) &&
           platter_attributes_parse(fields[ATTRIBUTES_FIELD].text,
                                    &draft->table.partitions[tui_row_selected(session)->partition -
                                                             tui_draft(session)->table.partitions],
                                    error);
}

static bool accept_identity(tui_form *form, platter_error *error)
{
    return tui_apply_edit(form->context, set_identity, form->fields, error);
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
