/* What is being edited: the disk as read, the drafts since, and the rows that show the latest. */
#ifndef PLATTER_TUI_SESSION_H
#define PLATTER_TUI_SESSION_H

#include "job/stack.h"
#include "platter/draft/draft.h"
#include "platter/job/commit.h"
#include "tui/list.h"

typedef enum { UNITS_SECTORS, UNITS_SIZES, UNITS_CHS, UNITS_COUNT } tui_units;

/* A partition, a gap, or the whole of a disk that has no table. */
typedef struct {
    uint64_t start_lba, sector_count;
    const platter_partition *partition; /* NULL if it is none */
    bool is_free;
    bool logical;
} tui_row;

/* A state of the editing: a draft, on top of changes that are planned already. */
typedef struct {
    platter_draft draft;
    platter_layer *layers; /* shared with the steps before it, as far as they have them */
    bool edited;           /* the draft is not simply what the layers give */
} tui_step;

typedef struct {
    tui_view view; /* first, so that the backdrop finds its session */
    platter_settings settings;
    platter_open_options opening;
    platter_undo_store store;
    bool keep_undo;
    const char *system_root;

    platter_disk *disk;
    platter_survey *real;         /* of the disk as it is */
    const platter_survey *survey; /* of what the draft starts from */
    struct tui_browser *browser;  /* while that is the backdrop */
    const char *download;         /* that is to be flashed once there is a disk; or NULL */
    size_t last_write_steps;      /* of undo */
    uint64_t fingerprint;
    bool can_revert;                /* there is an undo record for this disk */
    PLATTER_LIST(tui_step) history; /* the first is the disk as read */
    size_t current;                 /* those after it can be redone */
    PLATTER_LIST(char *) texts;     /* that drafts and the disk refer to */

    platter_plan keeper; /* of other such things */

    tui_row rows[PLATTER_PARTITIONS_MAX + PLATTER_GAPS_MAX];
    tui_list list;
    int menu_key; /* of the selected item; 0 for the row's default */
    tui_units units;
    bool hide_details;
    bool done;
    char status[512]; /* shown until the next key */
} tui_session;

/* Closes any disk that is open, and forgets its drafts. */
bool tui_session_open(tui_session *session, const char *path, platter_error *error);
bool tui_session_close(tui_session *session, platter_error *error);
/* Takes over text from malloc(), which then lasts as long as the session. NULL on failure. */
char *tui_session_keep(tui_session *session, char *text, platter_error *error);

platter_draft *tui_draft(const tui_session *session);
const tui_row *tui_row_selected(const tui_session *session);
/* The volume that a row has or will have; false if none. */
bool tui_row_volume(const tui_session *session, const tui_row *row, platter_volume *volume,
                    bool *pending);
/* The row's volume on the disk as it is; false if it is not there yet. */
bool tui_row_place(const tui_session *session, const tui_row *row, platter_place *place);
bool tui_is_writable(const tui_session *session);
void tui_say(tui_session *session, const char *format, ...) PLATTER_PRINTF(2, 3);

/* An edit works on a copy of the latest draft. If it succeeds, the copy becomes the latest. */
typedef bool tui_edit(tui_session *session, platter_draft *draft, void *argument,
                      platter_error *error);
bool tui_apply_edit(tui_session *session, tui_edit *edit, void *argument, platter_error *error);
/* A change that needs the data is planned on the disk as all that is pending leaves it. It is
 * called for each of `stages` in turn, which together make one step. */
typedef bool tui_planner(tui_session *session, const platter_survey *survey, int stage,
                         platter_change *change, void *argument, platter_error *error);
bool tui_apply_change(tui_session *session, tui_planner *plan, int stages, void *argument,
                      platter_error *error);
/* Puts the draft's own change on top of `*layers`, if it has one. */
bool tui_plan_draft(tui_session *session, platter_layer **layers, platter_error *error);
/* Plans the draft, so that the survey shows the volumes that it makes. */
bool tui_settle(tui_session *session, platter_error *error);
/* Moves to another draft of the history. */
void tui_go_to_draft(tui_session *session, size_t index);
void tui_select_start(tui_session *session, uint64_t start_lba);
void tui_select_partition(tui_session *session, uint32_t tag);

#endif
