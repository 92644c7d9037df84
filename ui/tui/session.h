/* What is being edited: a job, and the rows that show what is pending in it. */
#ifndef PLATTER_TUI_SESSION_H
#define PLATTER_TUI_SESSION_H

#include "platter/base/paths.h"
#include "platter/job/job.h"
#include "tui/list.h"
#include "tui/progress.h"

typedef enum { UNITS_SECTORS, UNITS_SIZES, UNITS_CHS, UNITS_COUNT } tui_units;

/* A partition, a gap, or the whole of a disk that has no table. */
typedef struct {
    uint64_t start_lba, sector_count;
    const platter_partition *partition; /* NULL if it is none */
    bool is_free;
    bool logical;
} tui_row;

typedef struct {
    tui_view view; /* first, so that the backdrop finds its session */
    platter_job job;
    tui_progress bar;
    const char *system_root;
    struct tui_browser *browser; /* while that is the backdrop */
    const char *download;        /* that is to be flashed once there is a disk; or NULL */
    bool can_revert;             /* there is an undo record for this disk */
    platter_paths texts;         /* that requests and the disk refer to */

    tui_row rows[PLATTER_PARTITIONS_MAX + PLATTER_GAPS_MAX];
    tui_list list;
    int menu_key; /* of the selected item; 0 for the row's default */
    tui_units units;
    bool hide_details;
    bool done;
    char status[512]; /* shown until the next key */
} tui_session;

/* Closes any disk that is open, and forgets what is pending. */
bool tui_session_open(tui_session *session, const char *path, platter_error *error);
bool tui_session_close(tui_session *session, platter_error *error);
/* A copy of the two together, which lasts as long as the session. NULL on failure. */
const char *tui_session_keep(tui_session *session, const char *text, const char *more,
                             platter_error *error);

const tui_row *tui_row_selected(const tui_session *session);
/* The number of its partition, or 0. */
uint32_t tui_selected_number(const tui_session *session);
/* The volume that a row has or will have; false if none. */
bool tui_row_volume(const tui_session *session, const tui_row *row, platter_volume *volume,
                    bool *pending);
bool tui_is_writable(const tui_session *session);
void tui_say(tui_session *session, const char *format, ...) PLATTER_PRINTF(2, 3);

/* Gives the job's next long task a progress dialog with this title. */
void tui_start_task(tui_session *session, const char *title);
/* Adds a request to what is pending, and shows the result. */
bool tui_request(tui_session *session, const platter_request *request, platter_error *error);
/* The same for a size that does not fit: shows how room would be made, and asks. */
bool tui_request_room(tui_session *session, platter_request *request, platter_error *error);
/* Takes requests back, or makes them again, until so many are pending. */
void tui_go_to(tui_session *session, size_t pending);
void tui_select_start(tui_session *session, uint64_t start_lba);
void tui_select_partition(tui_session *session, uint32_t tag);
/* Its context is the session. */
platter_confirm tui_confirm_change;

#endif
