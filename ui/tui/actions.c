#include "tui/actions.h"

#include "base/common.h"
#include "tui/pager.h"

static const platter_table *table_of(const tui_session *session)
{
    return session->job.table;
}

static bool always(const tui_session *session)
{
    (void)session;
    return true;
}

static bool on_free_space(const tui_session *session)
{
    return tui_row_selected(session)->is_free;
}

static bool on_partition(const tui_session *session)
{
    return tui_row_selected(session)->partition != NULL;
}

static bool on_gpt_partition(const tui_session *session)
{
    return on_partition(session) && platter_table_ops_of(table_of(session)->kind)->has_guids;
}

static bool has_table(const tui_session *session)
{
    return table_of(session)->kind != PLATTER_TABLE_NONE;
}

static bool lacks_table(const tui_session *session)
{
    return !has_table(session) && !session->job.disk->is_partition;
}

static bool can_format(const tui_session *session)
{
    return on_partition(session)
               ? !platter_partition_is_extended(tui_row_selected(session)->partition)
               : !has_table(session);
}

static bool has_files(const tui_session *session)
{
    platter_volume volume;
    bool pending;
    return tui_row_volume(session, tui_row_selected(session), &volume, &pending) &&
           platter_volume_has_files(&volume);
}

static bool can_move(const tui_session *session)
{
    return on_partition(session) && can_format(session);
}

static bool is_unsorted(const tui_session *session)
{
    return !platter_table_is_sorted(table_of(session));
}

static bool can_undo(const tui_session *session)
{
    return session->job.pending > 0;
}

static bool can_redo(const tui_session *session)
{
    return session->job.taken_back > 0;
}

static bool can_write(const tui_session *session)
{
    return tui_is_writable(session) && (can_undo(session) || table_of(session)->gpt.needs_rewrite);
}

static bool can_revert(const tui_session *session)
{
    return tui_is_writable(session) && session->can_revert;
}

static bool can_unmount(const tui_session *session)
{
    return session->job.can_unmount;
}

static bool can_switch_online(const tui_session *session)
{
    return session->job.can_go_online ||
           (tui_is_writable(session) && session->job.disk->online != NULL);
}

static bool do_undo(tui_session *session, platter_error *error)
{
    (void)error;
    tui_go_to(session, session->job.pending - 1);
    return true;
}

static bool do_redo(tui_session *session, platter_error *error)
{
    (void)error;
    tui_go_to(session, session->job.pending + 1);
    return true;
}

static bool do_details(tui_session *session, platter_error *error)
{
    (void)error;
    session->hide_details = !session->hide_details;
    return true;
}

static bool do_units(tui_session *session, platter_error *error)
{
    (void)error;
    session->units = (session->units + 1) % UNITS_COUNT;
    return true;
}

static bool do_quit(tui_session *session, platter_error *error)
{
    (void)error;
    session->done = !can_undo(session) ||
                    tui_ask(&session->view, _("Quit"),
                            _("There are changes that are not written yet. Quit and lose them?"));
    return true;
}

static bool do_help(tui_session *session, platter_error *error)
{
    (void)error;
    platter_notes notes = {0};
    platter_notes_add(
        &notes, PLATTER_NOTE_ACTION,
        _("From blank to bootable: n makes a partition, f formats and fills it, and W writes it all. Nothing is written until you type yes."));
    platter_notes_add(&notes, PLATTER_NOTE_DETAIL, "%s", "");
    for (const tui_action *action = tui_actions; action->key != 0; action++)
        if (action == tui_actions || action->key != action[-1].key)
            platter_notes_add(&notes, PLATTER_NOTE_DETAIL, " %c  %s", action->key, _(action->hint));
    platter_notes_add(&notes, PLATTER_NOTE_DETAIL, "%s", "");
    platter_notes_add(
        &notes, PLATTER_NOTE_DETAIL,
        _("Up and Down, or k and j, choose a row. Left and Right choose from the menu, and Enter runs the choice. The mouse works too. A + after a partition's end means that it reaches past cylinder 1023, where old BIOSes stop."));
    tui_page(&session->view, &(tui_pager){.title = _("Help"), .notes = &notes});
    platter_notes_free(&notes);
    return true;
}

static bool do_more(tui_session *session, platter_error *error)
{
    tui_choice choices[24] = {0};
    const tui_action *offered[COUNT_OF(choices)];
    tui_chooser chooser = {.title = _("More"), .choices = choices};
    for (const tui_action *action = tui_actions;
         action->key != 0 && chooser.count < COUNT_OF(choices); action++) {
        if (action->in_menu || !action->applies(session))
            continue;
        snprintf(choices[chooser.count].text, sizeof choices->text, "%c  %s", action->key,
                 _(action->hint));
        offered[chooser.count++] = action;
    }
    return chooser.count == 0 || !tui_choose(&session->view, &chooser) ||
           offered[chooser.selected]->run(session, error);
}

/* TRANSLATORS: Menu items, and their hints. The menu must fit three lines of 78 columns, and a
 * hint one line of 72. */
const tui_action tui_actions[] = {
    {'n', true, N_("New"), N_("Make a partition in this free space"), on_free_space, tui_do_new},
    {'b', true, N_("Bootable"), N_("Set or clear the bootable flag"), on_partition,
     tui_do_bootable},
    {'d', true, N_("Delete"), N_("Delete this partition"), on_partition, tui_do_delete},
    {'r', true, N_("Resize"), N_("Make this partition larger or smaller"), on_partition,
     tui_do_resize},
    {'>', true, N_("Move"), N_("Move this partition with its data"), can_move, tui_do_move},
    {'t', true, N_("Type"), N_("Change the partition's type"), on_partition, tui_do_type},
    {'a', true, N_("Name"), N_("Change a GPT partition's name, GUID and attributes"),
     on_gpt_partition, tui_do_name},
    {'p', true, N_("Table"), N_("Start a new, empty partition table"), lacks_table, tui_do_table},
    {'p', false, N_("Table"), N_("Start a new, empty partition table"), has_table, tui_do_table},
    {'f', true, N_("Format"), N_("Make a file system here, fill it, and make it bootable"),
     can_format, tui_do_format},
    {'o', true, N_("Files"), N_("Browse the volume, and copy files in and out"), has_files,
     tui_do_files},
    {'g', true, N_("Geometry"), N_("Choose the geometry, the BIOS translation and the alignment"),
     always, tui_do_geometry},
    {'c', true, N_("Check"), N_("Look for faults, and mend them"), always, tui_do_check},
    {'s', true, N_("Sort"), N_("Number the partitions in disk order"), is_unsorted, tui_do_sort},
    {'u', true, N_("Dump"), N_("Save the table as an sfdisk script"), has_table, tui_do_dump},
    {'z', true, N_("Undo"), N_("Take back the last edit"), can_undo, do_undo},
    {'y', true, N_("Redo"), N_("Make the edit again that was taken back"), can_redo, do_redo},
    {'W', true, N_("Write"), N_("See all that will be written, and write it"), can_write,
     tui_do_write},
    {'Z', false, N_("Revert"), N_("Take back the last write to the disk"), can_revert,
     tui_do_revert},
    {'e', false, N_("Boot code"), N_("Install boot code on this volume, keeping its files"),
     has_files, tui_do_boot},
    {'=', false, N_("Convert"), N_("Turn an MBR into a GPT or back, keeping every partition"),
     has_table, tui_do_convert},
    {'/', false, N_("Rescue"), N_("Search for lost partitions"), always, tui_do_rescue},
    {'l', false, N_("Load"), N_("Load the table from an sfdisk script"), always, tui_do_load},
    {'i', false, N_("Inspect"), N_("Show every field of the boot records"), always, tui_do_inspect},
    {'v', false, N_("Units"), N_("Show sectors, sizes or CHS in the list"), always, do_units},
    {'x', false, N_("Details"), N_("Show or hide the details"), always, do_details},
    {'1', false, N_("Flash"), N_("Flash an image or ISO"), always, tui_do_flash},
    {'2', false, N_("Erase"), N_("Erase and make one volume"), always, tui_do_erase},
    {'3', false, N_("DOS disk"), N_("Make a DOS disk"), always, tui_do_dos},
    {'4', false, N_("Save"), N_("Save to an image"), always, tui_do_save},
    {'5', false, N_("Test"), N_("Test whether it is as large as it says"), always, tui_do_test},
    {'6', false, N_("Wipe"), N_("Wipe the signatures, or every byte"), always, tui_do_wipe},
    {'7', false, N_("Unmount"), N_("Unmount its volumes, so that it can be written"), can_unmount,
     tui_do_unmount},
    {'8', false, N_("Online"), N_("Work beside partitions that are in use, or stop that"),
     can_switch_online, tui_do_online},
    {'m', true, N_("More"), N_("Rescue, convert, revert a write, and more"), always, do_more},
    {'h', true, N_("Help"), N_("Show the keys"), always, do_help},
    {'q', true, N_("Quit"), N_("Leave without writing anything more"), always, do_quit},
    {0},
};

static const tui_action *find_action(const tui_session *session, uint32_t key, bool must_apply)
{
    for (const tui_action *action = tui_actions; action->key != 0; action++)
        if ((uint32_t)action->key == key && (!must_apply || action->applies(session)))
            return action;
    return NULL;
}

/* Until the user moves in the menu, it rests on the next thing to do. */
const tui_action *tui_menu_selected(const tui_session *session)
{
    platter_volume volume;
    bool pending;
    const bool has_volume = tui_row_volume(session, tui_row_selected(session), &volume, &pending);
    const int keys[] = {session->menu_key,
                        'n',
                        !has_volume && lacks_table(session) && !table_of(session)->is_new ? 'p' : 0,
                        !has_volume ? 'f' : 0,
                        'W',
                        'o'};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const tui_action *action = find_action(session, (uint32_t)keys[i], true);
        if (action != NULL && action->in_menu)
            return action;
    }
    return find_action(session, 'h', false);
}

static void move_in_menu(tui_session *session, bool forwards)
{
    const size_t count = COUNT_OF(tui_actions) - 1;
    size_t index = (size_t)(tui_menu_selected(session) - tui_actions);
    do
        index = (index + (forwards ? 1 : count - 1)) % count;
    while (!tui_actions[index].in_menu || !tui_actions[index].applies(session));
    session->menu_key = (unsigned char)tui_actions[index].key;
}

static void run_key(tui_session *session, uint32_t key)
{
    platter_error error;
    if (key >= 'A' && key <= 'Z' && find_action(session, key, false) == NULL)
        key += 'a' - 'A';
    const tui_action *action = find_action(session, key, true),
                     *known = find_action(session, key, false);
    if (action != NULL) {
        session->menu_key = 0;
        if (!action->run(session, &error))
            tui_show_error(&session->view, &error);
    } else if (key == 'w') {
        tui_say(session, _("Write is the capital W."));
    } else if (key == 'W') {
        tui_say(session, "%s",
                tui_is_writable(session) ? _("There is nothing to write.")
                                         : session->job.disk->read_only_reason);
    } else if (known != NULL) {
        tui_say(session, _("%s does not apply here."), _(known->name));
    }
}

static void handle_key(tui_session *session, uint32_t key)
{
    const int clicked = session->view.clicked;
    if (key != TUI_RESIZE)
        session->status[0] = '\0';
    /* Alt and a letter arrive as Esc and that letter. */
    if (key == TUI_ESCAPE)
        session->view.terminal->next(session->view.terminal, false);
    else if (clicked != TUI_NOWHERE)
        session->list.selected = (size_t)clicked;
    else if (key == TUI_LEFT || key == TUI_RIGHT || key == TUI_TAB || key == TUI_BACK_TAB)
        move_in_menu(session, key == TUI_RIGHT || key == TUI_TAB);
    else if (key == TUI_ENTER)
        run_key(session, (uint32_t)tui_menu_selected(session)->key);
    else if (!tui_list_key(&session->list, key))
        run_key(session, key == '?' ? 'h' : key == TUI_DELETE ? 'd' : key == '<' ? '>' : key);
}

void tui_run(tui_session *session, bool start_empty)
{
    if (session->job.disk == NULL && !tui_pick_disk(session))
        return;
    session->view.backdrop = tui_draw_main;
    if (can_unmount(session))
        run_key(session, '7');
    else if (session->job.can_go_online)
        run_key(session, '8');
    if (session->done)
        return;
    if (session->job.survey->damage.lines.count > 0)
        tui_page(&session->view, &(tui_pager){.title = _("The disk has damage"),
                                              .notes = &session->job.survey->damage});
    if (session->download != NULL)
        run_key(session, '1');
    else if (!start_empty && platter_survey_has_traces(session->job.survey))
        tui_say(session,
                _("There is no table, but there are traces of a volume: / searches for it."));
    else if (session->job.pending == 0 &&
             (start_empty ||
              (platter_survey_is_blank(session->job.survey) && lacks_table(session))))
        run_key(session, 'p');
    while (!session->done && !session->view.hung_up) {
        tui_begin(&session->view);
        handle_key(session, tui_wait(&session->view));
    }
}
