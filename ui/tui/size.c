/* The dialog for a new partition, and reading a size. */
#include "base/common.h"
#include "platter/table/type.h"
#include "tui/actions.h"
#include "tui/form.h"

enum { SIZE_FIELD, KIND_FIELD };
typedef enum { PRIMARY, EXTENDED, LOGICAL } partition_kind;

typedef struct {
    tui_session *session;
    tui_field fields[2];
    platter_gap gap, inner; /* the free space, and the part of it that a logical can have */
    partition_kind kinds[3];
    platter_partition partition;
    uint64_t room;
    char note[400];
} sizing;

platter_word tui_exact_size(const platter_table *table, uint64_t sectors)
{
    const uint64_t bytes = sectors * table->sector_bytes;
    if (bytes % GIB == 0)
        return platter_word_format("%juG", bytes / GIB);
    return bytes % MIB == 0 ? platter_word_format("%juM", bytes / MIB)
                            : platter_word_format("%jus", sectors);
}

bool tui_read_size(const tui_field *field, const platter_table *table, uint64_t room,
                   uint64_t *sectors, platter_error *error)
{
    const char *text = field->text;
    uint64_t bytes = room * table->sector_bytes;
    if (*text != '\0' &&
        !platter_size_parse(text, table->sector_bytes, table->disk_sectors * table->sector_bytes,
                            &bytes, error))
        return false;
    *sectors = bytes / table->sector_bytes;
    if (*text != '\0' && text[strspn(text, "0123456789 ")] == '\0' && bytes < MIB)
        return platter_fail(error, _("a size without a unit counts bytes; did you mean %sM?"),
                            text);
    if (*sectors == 0)
        return platter_fail(error, _("that is less than a sector"));
    if (*sectors > table->disk_sectors)
        return platter_fail(error, _("that is too large: there is room for %s"),
                            tui_exact_size(table, room).text);
    return true;
}

static void write_note(sizing *state)
{
    snprintf(state->note, sizeof state->note,
             _("There is room for %s. Write a size like 512M, 1.5G, 2GB, 2048s or 50%%."),
             tui_exact_size(state->session->job.table, state->room).text);
}

static bool update_new(tui_form *form, platter_error *error)
{
    sizing *state = form->context;
    const partition_kind kind = state->kinds[state->fields[KIND_FIELD].choice];
    const platter_gap *gap = kind == LOGICAL ? &state->inner : &state->gap;
    (void)error;
    state->partition =
        (platter_partition){.start_lba = gap->start_lba,
                            .logical = kind == LOGICAL,
                            .type.code = kind == EXTENDED ? PLATTER_TYPE_EXTENDED : 0};
    state->room =
        platter_table_aligned_room(state->session->job.table, gap->start_lba, gap->sector_count);
    if (state->fields[SIZE_FIELD].offered)
        tui_field_offer(&state->fields[SIZE_FIELD],
                        tui_exact_size(state->session->job.table, state->room).text);
    write_note(state);
    return true;
}

static bool accept_new(tui_form *form, platter_error *error)
{
    const sizing *state = form->context;
    const platter_table *table = state->session->job.table;
    platter_partition wanted = state->partition;
    if (!tui_read_size(&state->fields[SIZE_FIELD], table, state->room, &wanted.sector_count, error))
        return false;
    platter_partition_fit_extended(table, &wanted);
    const platter_word size = tui_exact_size(table, wanted.sector_count),
                       type = platter_type_format(wanted.type);
    platter_request request = {PLATTER_DO_ADD, .size = size.text,
                               .type = wanted.type.code != 0 ? type.text : NULL,
                               .logical = wanted.logical};
    if (wanted.sector_count > state->room && table->count == 0)
        return platter_fail(error, _("that is too large: there is room for %s"),
                            tui_exact_size(table, state->room).text);
    request.gap_lba = state->gap.start_lba;
    return wanted.sector_count > state->room ? tui_request_room(state->session, &request, error)
                                             : tui_request(state->session, &request, error);
}

bool tui_do_new(tui_session *session, platter_error *error)
{
    const platter_table *table = session->job.table;
    const tui_row *row = tui_row_selected(session);
    const char *names[3];
    sizing state = {
        .session = session,
        .gap = {row->start_lba, row->sector_count, row->logical},
        .fields = {{.label = _("Size"), .offered = true}, {.label = _("Kind"), .choices = names}}};
    const bool has_slot = !row->logical && platter_table_free_slot(table) != 0,
               mbr = platter_table_ops_of(table->kind)->has_logicals;
    const bool possible[] = {has_slot, has_slot && mbr && platter_table_extended(table) == NULL,
                             platter_table_logical_gap(table, &state.gap, &state.inner)};
    const char *const all_names[] = {_("primary"), _("extended"), _("logical")};
    size_t *count = &state.fields[KIND_FIELD].choice_count;
    for (partition_kind kind = PRIMARY; kind <= LOGICAL; kind++) {
        if (!possible[kind])
            continue;
        names[*count] = all_names[kind];
        state.kinds[(*count)++] = kind;
    }
    if (*count == 0)
        return mbr ? platter_fail(
                         error,
                         _("all four primary partitions are in use; more need an extended partition to hold them"))
                   : platter_fail(error, _("the table has only %u entries"),
                                  table->gpt.entry_count);
    tui_form form = {.title = _("New partition"),
                     .fields = state.fields,
                     .field_count = mbr ? 2 : 1,
                     .note = state.note,
                     .update = update_new,
                     .accept = accept_new,
                     .context = &state};
    if (tui_form_run(&session->view, &form))
        tui_select_partition(session, session->job.added_tag);
    return true;
}
