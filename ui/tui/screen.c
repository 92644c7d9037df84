/* The main screen: heading, map, list, details and menu. */
#include "base/common.h"
#include "platter/table/type.h"
#include "tui/actions.h"

enum { LIST_TOP = 4, DETAIL_ROWS = 3, SIZE_COLUMNS = 10, SHARE_COLUMNS = 5 };

/* Where the list's columns start, and the width of a start or an end. */
typedef struct {
    int boot, start, end, size, type, volume, right, position_width;
} columns;

static void draw_heading(tui_session *session)
{
    tui_view *view = &session->view;
    const platter_table *table = session->job.table;
    const int width = view->terminal->columns - 2;
    const platter_word sectors = platter_word_format(_("%ju sectors"), table->disk_sectors);
    char facts[sizeof(platter_phrase) + 400];
    /* What does not fit is left out from the least important on. */
    for (int level = 0; level < 4; level++) {
        snprintf(facts, sizeof facts, "  %s  %s%s%s%s%s  %s%s%s%s",
                 platter_size_format(session->job.disk->size_bytes).text,
                 level < 1 ? session->job.disk->model : "",
                 level < 1 && session->job.disk->model[0] != '\0' ? "  " : "",
                 level < 3 ? sectors.text : "", level < 3 ? "  " : "",
                 platter_table_ops_of(table->kind)->has_guids && level > 0
                     ? "GPT"
                     : platter_table_title(table, session->job.survey->foreign_table).text,
                 platter_geometry_format(table->geometry).text, level < 2 ? " (" : "",
                 level < 2 ? platter_geometry_source_text(session->job.geometry_source) : "",
                 level < 2 ? ")" : "");
        if (tui_width(view, facts) + MIN(tui_width(view, session->job.disk->name), 24) <= width)
            break;
    }
    /* Of a long path, the end says the most. */
    const int room = MAX(12, width - tui_width(view, facts));
    const char *name = session->job.disk->name;
    const int marked =
        tui_width(view, name) > room ? tui_text(view, 0, 1, 3, STYLE_STRONG, "...") : 0;
    while (tui_width(view, name) > room - marked)
        platter_text_next(&name);
    const int used = marked + tui_text(view, 0, 1 + marked, room, STYLE_STRONG, name);
    tui_text(view, 0, 1 + used, width - used, STYLE_PLAIN, facts);
}

static void draw_map(tui_session *session)
{
    tui_segment segments[COUNT_OF(session->rows)];
    const tui_row *selected = tui_row_selected(session);
    const bool on_extended =
        selected->partition != NULL && platter_partition_is_extended(selected->partition);
    size_t count = 0;
    for (size_t i = 0; i < session->list.count; i++) {
        const tui_row *row = &session->rows[i];
        platter_volume volume;
        bool pending;
        if (row->partition != NULL && platter_partition_is_extended(row->partition) &&
            i + 1 < session->list.count && row[1].logical)
            continue;
        const bool has_volume = tui_row_volume(session, row, &volume, &pending),
                   empty = row->partition == NULL && !has_volume;
        tui_segment *segment = &segments[count];
        *segment = (tui_segment){
            MIN(row->sector_count, session->job.table->disk_sectors),
            "",
            empty ? STYLE_FREE : (tui_style)(STYLE_MAP + (has_volume ? volume.fs % MAP_STYLES : 0)),
            row == selected || (on_extended && row->logical),
            (int)i,
            has_volume && !pending && volume.usage_known &&
                    volume.used_bytes * 200 >= volume.capacity_bytes
                ? volume.used_bytes / session->job.table->sector_bytes
                : 0};
        const platter_word number = row->partition != NULL
                                        ? platter_word_format("%u ", row->partition->number)
                                        : (platter_word){""};
        snprintf(segment->text, sizeof segment->text, "%.12s%.48s", number.text,
                 has_volume
                     ? (volume.label[0] != '\0' ? volume.label : platter_volume_title(&volume))
                     : "");
        count++;
    }
    tui_bar(&session->view, 1, 1, session->view.terminal->columns - 2, segments, count, 3);
}

static platter_word position(const tui_session *session, uint64_t lba, bool is_end)
{
    const platter_table *table = session->job.table;
    if (session->units == UNITS_CHS)
        return platter_chs_format(platter_chs_from_lba(table->geometry, lba));
    return session->units == UNITS_SIZES ? platter_size_format((lba + is_end) * table->sector_bytes)
                                         : platter_word_format("%ju", lba);
}

static columns place_columns(const tui_session *session)
{
    const tui_view *view = &session->view;
    const int total = view->terminal->columns, spare = total >= 100 ? 2 : 0;
    columns at = {.boot = 8,
                  .right = MIN(total - 1, 130),
                  .position_width = MAX(tui_width(view, _("Start")), tui_width(view, _("End")))};
    for (size_t i = 0; i < session->list.count; i++) {
        const tui_row *row = &session->rows[i];
        at.position_width = MAX(
            at.position_width,
            (int)MAX(strlen(position(session, row->start_lba, false).text),
                     strlen(position(session, row->start_lba + row->sector_count - 1, true).text)));
    }
    at.start = at.boot + 5 + spare;
    at.end = at.start + at.position_width + 1 + spare;
    /* Where room is short, the type and the volume say more than the end. */
    if (at.right - at.end - at.position_width - SIZE_COLUMNS < 34)
        at.end = at.start;
    at.size = at.end + at.position_width + 1 + spare;
    at.type = at.size + SIZE_COLUMNS + 2 + spare;
    at.volume =
        at.type + MIN(MAX((at.right - at.type) * 2 / 5, MIN(15, at.right - at.type - 14)), 30) + 1;
    return at;
}

/* Whether reaching past cylinder 1023 is worth a mark. */
static bool strains_chs(const tui_session *session, const platter_partition *partition)
{
    const platter_table *table = session->job.table;
    return platter_table_ops_of(table->kind)->has_chs &&
           platter_partition_beyond_chs(table, partition) &&
           (partition->bootable ||
            platter_type_for_lba(partition->type.code) != partition->type.code ||
            table->alignment.by_cylinder || session->units == UNITS_CHS);
}

static void draw_row_volume(tui_session *session, const tui_row *row, int y, const columns *at,
                            tui_style style)
{
    platter_volume volume;
    bool pending;
    const char *in_use =
        platter_job_user(&session->job, row->partition) != NULL ? _("(in use)") : "";
    const int right = at->right - SHARE_COLUMNS, mark_width = tui_width(&session->view, in_use);
    tui_text_right(&session->view, y, right - mark_width, mark_width, style, in_use);
    if (!tui_row_volume(session, row, &volume, &pending))
        return;
    platter_word share = {""};
    if (pending)
        share = platter_word_format("%s", _("new"));
    else if (volume.fault[0] != '\0')
        share = platter_word_format("!");
    else if (volume.usage_known && volume.capacity_bytes != 0)
        share = platter_word_format("%.0f%%", 100.0 * (double)volume.used_bytes /
                                                  (double)volume.capacity_bytes);
    tui_print(&session->view, y, at->volume,
              right - at->volume - (mark_width > 0 ? mark_width + 1 : 0), style, "%s%s%s %s",
              volume.type[0] != '\0' ? platter_volume_title(&volume) : _("raw image"),
              volume.rival_type[0] != '\0' ? "/" : "", volume.rival_type, volume.label);
    tui_text_right(&session->view, y, at->right - SHARE_COLUMNS, SHARE_COLUMNS, style, share.text);
}

static void draw_row(tui_session *session, size_t index, int y, const columns *at)
{
    tui_view *view = &session->view;
    const platter_table *table = session->job.table;
    const tui_row *row = &session->rows[index];
    const platter_partition *partition = row->partition;
    const tui_style style = index == session->list.selected ? STYLE_SELECTED
                            : row->is_free                  ? STYLE_FREE
                                                            : STYLE_PLAIN;
    tui_fill(view, y, 1, at->right - 1, style, ' ');
    tui_text(view, y, 1, 2, style, index == session->list.selected ? ">>" : "");
    if (row->logical)
        tui_fill(view, y, 3, 1, style, view->terminal->unicode ? 0x2502 : '|');
    if (partition != NULL) {
        tui_print(view, y, 4, 4, style, "%3u", partition->number);
        tui_text(view, y, at->boot + 1, 1, style, partition->bootable ? "*" : "");
        if (strains_chs(session, partition))
            tui_text(view, y, at->end + at->position_width, 1, style, "+");
    }
    tui_text_right(view, y, at->start, at->position_width, style,
                   position(session, row->start_lba, false).text);
    if (at->end != at->start)
        tui_text_right(view, y, at->end, at->position_width, style,
                       position(session, row->start_lba + row->sector_count - 1, true).text);
    tui_text_right(view, y, at->size, SIZE_COLUMNS, style,
                   platter_size_format(row->sector_count * table->sector_bytes).text);
    tui_text(view, y, at->type, (row->is_free ? at->right : at->volume - 1) - at->type, style,
             partition != NULL ? platter_type_title(partition->type).text
             : row->is_free    ? _("Free space")
                               : _("Whole disk"));
    draw_row_volume(session, row, y, at, style);
    tui_spot(view, y, 0, at->right, (int)index);
}

static void draw_list(tui_session *session, int bottom)
{
    tui_view *view = &session->view;
    const columns at = place_columns(session);
    const int y = LIST_TOP - 1;
    tui_text(view, y, 6, 1, STYLE_STRONG, "#");
    /* TRANSLATORS: Column headings. Boot and Used have 4 columns. */
    tui_text(view, y, at.boot, 4, STYLE_STRONG, _("Boot"));
    tui_text_right(view, y, at.start, at.position_width, STYLE_STRONG, _("Start"));
    if (at.end != at.start)
        tui_text_right(view, y, at.end, at.position_width, STYLE_STRONG, _("End"));
    tui_text_right(view, y, at.size, SIZE_COLUMNS, STYLE_STRONG, _("Size"));
    tui_text(view, y, at.type, at.volume - at.type, STYLE_STRONG, _("Type"));
    tui_text(view, y, at.volume, at.right - SHARE_COLUMNS - at.volume, STYLE_STRONG, _("Volume"));
    tui_text_right(view, y, at.right - SHARE_COLUMNS, SHARE_COLUMNS, STYLE_STRONG, _("Used"));
    tui_list *list = &session->list;
    tui_list_place(list, view, (tui_box){LIST_TOP, 0, bottom - LIST_TOP, at.right});
    for (int i = 0; i < list->height && list->top + (size_t)i < list->count; i++)
        draw_row(session, list->top + (size_t)i, LIST_TOP + i, &at);
}

static void draw_details(tui_session *session, int y)
{
    tui_view *view = &session->view;
    const platter_table *table = session->job.table;
    const tui_row *row = tui_row_selected(session);
    const platter_partition *partition = row->partition;
    const int width = view->terminal->columns - 2;
    const platter_word name =
        partition != NULL
            ? platter_word_format(_("Partition %u"), partition->number)
            : platter_word_format("%s", row->is_free ? _("Free space") : _("Whole disk"));
    int used = tui_print(view, y, 1, width, STYLE_STRONG, "%s  ", name.text);
    if (partition != NULL && platter_table_ops_of(table->kind)->has_guids) {
        char text[3 * PLATTER_GPT_NAME_UNITS + 1], attributes[PLATTER_ATTRIBUTES_BYTES];
        platter_text_from_utf16(partition->name, PLATTER_GPT_NAME_UNITS, text);
        platter_attributes_format(partition, attributes);
        used += tui_print(view, y, 1 + used, width - used, STYLE_PLAIN,
                          *text != '\0' ? "%s  \"%s\"" : "%s%s",
                          platter_type_title(partition->type).text, text);
        tui_print(view, y + 2, 1, width, STYLE_PLAIN, "%s  %s",
                  platter_guid_format(partition->uuid).text, attributes);
    } else {
        used += tui_print(
            view, y, 1 + used, width - used, STYLE_PLAIN, _("%ju sectors, CHS %s to %s"),
            row->sector_count,
            platter_chs_format(platter_chs_from_lba(table->geometry, row->start_lba)).text,
            platter_chs_format(
                platter_chs_from_lba(table->geometry, row->start_lba + row->sector_count - 1))
                .text);
        if (partition != NULL && strains_chs(session, partition))
            tui_text(view, y + 2, 1, width, STYLE_PLAIN,
                     _("+ It reaches past cylinder 1023, so a BIOS needs LBA to read all of it."));
    }
    platter_volume volume;
    bool pending;
    const bool has_volume = tui_row_volume(session, row, &volume, &pending);
    /* Other file systems have theirs in the summary. */
    if (has_volume && platter_volume_has_files(&volume) && volume.uuid[0] != '\0' &&
        width - used >= 16)
        tui_print(view, y, 1 + used, width - used, STYLE_PLAIN, "  UUID %s", volume.uuid);
    if (has_volume)
        tui_text(view, y + 1, 1, width, volume.fault[0] != '\0' ? STYLE_WARNING : STYLE_PLAIN,
                 platter_volume_summary(&volume).text);
    else if (table->kind == PLATTER_TABLE_NONE && !table->is_new &&
             session->job.survey->foreign_table[0] != '\0')
        tui_text(view, y + 1, 1, width, STYLE_WARNING,
                 _("The disk is not blank, but platter does not read this kind of table."));
    else if (!row->is_free && (partition == NULL || !platter_partition_is_extended(partition)))
        tui_text(view, y + 1, 1, width, STYLE_PLAIN, _("No file system"));
}

static void draw_status(tui_session *session, int y)
{
    tui_view *view = &session->view;
    const int width = view->terminal->columns - 2;
    const char *user = platter_job_user(&session->job, tui_row_selected(session)->partition);
    if (session->status[0] != '\0')
        tui_text(view, y, 1, width, STYLE_WARNING, session->status);
    else if (session->job.can_unmount)
        tui_text(view, y, 1, width, STYLE_WARNING, tui_mounted_hint(session));
    else if (session->job.can_go_online)
        tui_text(view, y, 1, width, STYLE_WARNING,
                 _("Read-only, since a partition is in use. 8 works beside it."));
    else if (!tui_is_writable(session))
        tui_print(view, y, 1, width, STYLE_WARNING, _("Read-only: %s"),
                  session->job.disk->read_only_reason);
    else if (session->job.pending > 0)
        tui_print(
            view, y, 1, width, STYLE_STRONG,
            P_("%zu change not written yet", "%zu changes not written yet", session->job.pending),
            session->job.pending);
    else if (user != NULL)
        tui_print(view, y, 1, width, STYLE_STRONG, _("It can only grow, since %s"), user);
    else if (session->job.survey->table.iso.size_bytes != 0)
        tui_print(view, y, 1, width, STYLE_STRONG, _("The table is that of the %s"),
                  platter_iso_title(&session->job.survey->table.iso).text);
}

/* With a negative `y` it only counts the lines. */
static int draw_menu(tui_session *session, int y)
{
    tui_view *view = &session->view;
    const tui_action *selected = tui_menu_selected(session);
    int line = 0, x = 1;
    for (const tui_action *action = tui_actions; action->key != 0; action++) {
        if (!action->in_menu || !action->applies(session))
            continue;
        const int width = tui_width(view, _(action->name)) + 2;
        if (x + width >= view->terminal->columns) {
            line++;
            x = 1;
        }
        if (y >= 0) {
            tui_print(view, y + line, x, width, action == selected ? STYLE_SELECTED : STYLE_PLAIN,
                      action == selected ? "<%s>" : "[%s]", _(action->name));
            tui_spot(view, y + line, x, width, TUI_SPOT_KEY + action->key);
        }
        x += width + 1;
    }
    return line + 1;
}

void tui_draw_main(tui_view *view)
{
    tui_session *session = (tui_session *)view;
    if (session->job.disk == NULL)
        return;
    const int rows = view->terminal->rows, menu_y = rows - 1 - MAX(draw_menu(session, -1), 2),
              status_y = menu_y - 2;
    const int details_y = status_y - (session->hide_details ? 0 : DETAIL_ROWS);
    const tui_action *selected = tui_menu_selected(session);
    draw_heading(session);
    draw_map(session);
    draw_list(session, details_y - 1);
    tui_fill(view, details_y - 1, 1, view->terminal->columns - 2, STYLE_PLAIN,
             view->terminal->unicode ? 0x2500 : '-');
    if (!session->hide_details)
        draw_details(session, details_y);
    draw_status(session, status_y);
    /* TRANSLATORS: The keys are the same in every language. One line of 78 columns. */
    const char *tasks =
        _("1: Flash an image or ISO  2: Erase  3: DOS disk  4: Save  5: Test  6: Wipe");
    const int width = view->terminal->columns - 2;
    tui_keys(view, menu_y - 1, 1, width, STYLE_STRONG,
             tui_width(view, tasks) <= width
                 ? tasks
                 : _("1: Flash  2: Erase  3: DOS  4: Save  5: Test  6: Wipe"));
    draw_menu(session, menu_y);
    tui_print(view, rows - 1, 1, view->terminal->columns - 2, STYLE_PLAIN, "%c: %s", selected->key,
              _(selected->hint));
}
