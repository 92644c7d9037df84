#include "tui/session.h"

#include <stdarg.h>

#include "base/common.h"
#include "tui/actions.h"
#include "tui/pager.h"

const tui_row *tui_row_selected(const tui_session *session)
{
    return &session->rows[session->list.selected];
}

bool tui_is_writable(const tui_session *session)
{
    return session->job.disk->read_only_reason[0] == '\0';
}

void tui_say(tui_session *session, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(session->status, sizeof session->status, format, arguments);
    va_end(arguments);
}

uint32_t tui_selected_number(const tui_session *session)
{
    const platter_partition *partition = tui_row_selected(session)->partition;
    return partition != NULL ? partition->number : 0;
}

const char *tui_session_keep(tui_session *session, const char *text, const char *more,
                             platter_error *error)
{
    return platter_paths_add(&session->texts, text, more, error)
               ? session->texts.items[session->texts.count - 1]
               : NULL;
}

static int compare_rows(const void *left, const void *right)
{
    const tui_row *a = left, *b = right;
    return a->start_lba != b->start_lba ? compare_numbers(a->start_lba, b->start_lba)
                                        : a->logical - b->logical;
}

/* The selection stays at its place on the disk. */
static void build_rows(tui_session *session)
{
    const platter_table *table = session->job.table;
    const uint64_t place = tui_row_selected(session)->start_lba;
    platter_gap gaps[PLATTER_GAPS_MAX];
    size_t count = 0;
    for (const platter_partition *partition = table->partitions;
         partition < table->partitions + table->count; partition++)
        session->rows[count++] = (tui_row){partition->start_lba, partition->sector_count, partition,
                                           false, partition->logical};
    for (size_t i = 0, gap_count = platter_table_gaps(table, gaps); i < gap_count; i++)
        if (count == 0 || gaps[i].sector_count >= platter_table_grain(table) / 2)
            session->rows[count++] =
                (tui_row){gaps[i].start_lba, gaps[i].sector_count, NULL, true, gaps[i].logical};
    if (count == 0)
        session->rows[count++] = (tui_row){.sector_count = table->disk_sectors};
    platter_list_sort(session->rows, count, sizeof *session->rows, compare_rows);
    session->list.count = count;
    session->list.selected = 0;
    while (session->list.selected + 1 < count &&
           session->rows[session->list.selected + 1].start_lba <= place)
        session->list.selected++;
}

void tui_go_to(tui_session *session, size_t pending)
{
    platter_job_go_to(&session->job, pending);
    build_rows(session);
}

void tui_select_start(tui_session *session, uint64_t start_lba)
{
    for (size_t i = 0; i < session->list.count; i++)
        if (session->rows[i].start_lba == start_lba)
            session->list.selected = i;
}

void tui_select_partition(tui_session *session, uint32_t tag)
{
    for (size_t i = 0; i < session->list.count; i++)
        if (session->rows[i].partition != NULL && session->rows[i].partition->tag == tag)
            session->list.selected = i;
}

void tui_start_task(tui_session *session, const char *title)
{
    session->job.watcher = tui_watch(&session->bar, &session->view, title);
}

bool tui_request(tui_session *session, const platter_request *request, platter_error *error)
{
    const platter_notes *notes = &session->job.notes;
    tui_start_task(session, request->verb == PLATTER_DO_FLASH     ? _("Flash")
                            : request->verb == PLATTER_DO_RESHAPE ? _("Resize or move")
                                                                  : _("Check"));
    const bool ok = platter_job_plan(&session->job, request, error);
    build_rows(session);
    platter_notes obstacles = {0};
    for (const platter_note *note = notes->lines.items; note < PLATTER_END(&notes->lines); note++)
        if (note->kind == PLATTER_NOTE_OBSTACLE)
            tui_add_with_keys(&obstacles, note);
    if (obstacles.lines.count > 0)
        tui_page(&session->view, &(tui_pager){.title = _("Error"), .notes = &obstacles});
    platter_notes_free(&obstacles);
    return ok;
}

bool tui_request_room(tui_session *session, platter_request *request, platter_error *error)
{
    const platter_notes *notes = &session->job.notes;
    platter_notes page = {0};
    request->makes_room = true;
    if (!tui_request(session, request, error))
        return false;
    for (const platter_note *note = notes->lines.items; note < PLATTER_END(&notes->lines); note++)
        if (note->kind == PLATTER_NOTE_FACT)
            platter_notes_add(&page, note->kind, "%s", note->text);
    platter_notes_add(&page, PLATTER_NOTE_DETAIL, "%s", "");
    const bool agreed = tui_ask_below(&session->view, _("Make room"), &page,
                                      _("Make room in this way? Nothing is written yet."));
    platter_notes_free(&page);
    if (!agreed)
        tui_go_to(session, session->job.pending - 1);
    return agreed || platter_fail(error, _("no room was made; choose a smaller size"));
}

bool tui_session_open(tui_session *session, const char *path, platter_error *error)
{
    platter_job *job = &session->job;
    platter_undo_steps steps = {0};
    platter_error ignored;
    job->is_interactive = job->takes_bad_sectors = true;
    job->confirm = tui_confirm_change;
    job->context = session;
    if (path != job->name && (job->name = tui_session_keep(session, path, "", error)) == NULL)
        return false;
    const bool is_open = platter_job_open(job, error);
    job->unmounts &= !is_open;
    if (!is_open ||
        (job->table->disk_sectors == 0 &&
         !platter_fail(error,
                       _("the image is empty; give it a size with 'platter create --size'")))) {
        platter_job_close(job, NULL);
        return platter_fail_in(error, "%s", path);
    }
    build_rows(session);
    session->can_revert = platter_job_history(job, &steps, &ignored) && steps.count > 0;
    free(steps.items);
    return true;
}

bool tui_session_close(tui_session *session, platter_error *error)
{
    const bool ok = platter_job_close(&session->job, error);
    platter_paths_free(&session->texts);
    return ok;
}

bool tui_row_volume(const tui_session *session, const tui_row *row, platter_volume *volume,
                    bool *pending)
{
    const platter_recipe *recipe = NULL;
    const bool has_volume =
        !row->is_free && platter_job_volume(&session->job, row->partition, volume, &recipe);
    *pending = recipe != NULL;
    return has_volume;
}
