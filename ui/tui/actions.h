/* The key table of the main screen, and what its keys do. */
#ifndef PLATTER_TUI_ACTIONS_H
#define PLATTER_TUI_ACTIONS_H

#include "tui/session.h"

typedef struct {
    char key;     /* a small letter works in both cases, unless its capital has a meaning too */
    bool in_menu; /* otherwise it is under More */
    const char *name;
    const char *hint;
    bool (*applies)(const tui_session *session);
    /* A cancelled dialog is no failure. */
    bool (*run)(tui_session *session, platter_error *error);
} tui_action;

/* Up to one with key 0. */
extern const tui_action tui_actions[];

/* The selected item of the menu. */
const tui_action *tui_menu_selected(const tui_session *session);

void tui_draw_main(tui_view *view);
/* Runs a session from the picker, if it has no disk yet, to the end. */
void tui_run(tui_session *session, bool start_empty);
/* Opens a disk of the user's choice; false if there is none. */
bool tui_pick_disk(tui_session *session);

/* Writes a request that was made with nothing else pending, or takes it back. */
bool tui_write_alone(tui_session *session, platter_error *error);
/* The same for a test, which leaves the disk as it was. */
bool tui_write_test(tui_session *session, bool is_full, platter_error *error);
/* Fails if the disk is read-only, in use or changed since it was read, or if edits are pending,
 * which a write beside them would drop. */
bool tui_check_can_write_now(tui_session *session, platter_error *error);

bool tui_do_new(tui_session *session, platter_error *error);
bool tui_do_resize(tui_session *session, platter_error *error);
bool tui_do_move(tui_session *session, platter_error *error);
bool tui_do_convert(tui_session *session, platter_error *error);
bool tui_do_rescue(tui_session *session, platter_error *error);
bool tui_do_flash(tui_session *session, platter_error *error);
bool tui_do_erase(tui_session *session, platter_error *error);
bool tui_do_dos(tui_session *session, platter_error *error);
bool tui_do_save(tui_session *session, platter_error *error);
bool tui_do_test(tui_session *session, platter_error *error);
bool tui_do_wipe(tui_session *session, platter_error *error);
bool tui_do_unmount(tui_session *session, platter_error *error);
bool tui_do_online(tui_session *session, platter_error *error);
/* What the screen says of a disk that is read-only just because it is mounted. */
const char *tui_mounted_hint(const tui_session *session);
/* Fails if the chosen partition is in use. */
bool tui_check_unused(const tui_session *session, platter_error *error);
bool tui_do_delete(tui_session *session, platter_error *error);
bool tui_do_bootable(tui_session *session, platter_error *error);
bool tui_do_type(tui_session *session, platter_error *error);
bool tui_do_name(tui_session *session, platter_error *error);
bool tui_do_sort(tui_session *session, platter_error *error);
bool tui_do_table(tui_session *session, platter_error *error);
bool tui_do_load(tui_session *session, platter_error *error);
bool tui_do_dump(tui_session *session, platter_error *error);
bool tui_do_format(tui_session *session, platter_error *error);
bool tui_do_boot(tui_session *session, platter_error *error);
bool tui_do_geometry(tui_session *session, platter_error *error);
bool tui_do_files(tui_session *session, platter_error *error);
bool tui_do_check(tui_session *session, platter_error *error);
bool tui_do_inspect(tui_session *session, platter_error *error);
bool tui_do_write(tui_session *session, platter_error *error);
bool tui_do_revert(tui_session *session, platter_error *error);
/* Browses a volume that is in no table, without changing it. */
bool tui_browse_volume(tui_session *session, const platter_place *place, platter_error *error);
/* Advice names commands, in every language alike; this adds it naming their keys instead. */
void tui_add_with_keys(platter_notes *lines, const platter_note *note);
/* Inspects one file of a volume. */
bool tui_inspect_file(tui_session *session, const platter_place *place, const char *path,
                      platter_error *error);
/* Asks for a whole disk as `platter create` would make it with this preset. */
bool tui_request_preset(tui_session *session, const char *name, platter_error *error);
/* The shortest text that reads back as exactly this size. */
platter_word tui_exact_size(const platter_table *table, uint64_t sectors);
/* As on the command line, a percentage is a share of the disk. An empty field gives `room`, which
 * a size may exceed. */
bool tui_read_size(const tui_field *field, const platter_table *table, uint64_t room,
                   uint64_t *sectors, platter_error *error);
/* A path as typed, with a leading ~ made the home folder. It lasts as long as the session. */
const char *tui_typed_path(tui_session *session, const char *text, platter_error *error);

#endif
