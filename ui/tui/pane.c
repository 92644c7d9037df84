#include "tui/pane.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/paths.h"
#include "platter/base/text.h"
#include "platter/fs/files.h"

void tui_pane_clear(tui_pane *pane)
{
    while (pane->items.count > 0)
        free(pane->items.items[--pane->items.count].name);
    free(pane->items.items);
    memset(&pane->items, 0, sizeof pane->items);
    pane->footer[0] = '\0';
}

bool tui_pane_add(tui_pane *pane, const char *name, tui_item item, platter_error *error)
{
    tui_item *added = (item.name = strdup(name)) != NULL ? PLATTER_APPEND(&pane->items) : NULL;
    if (added != NULL)
        *added = item;
    else
        free(item.name);
    return added != NULL || platter_fail_memory(error);
}

static int compare_items(const void *left, const void *right)
{
    const tui_item *a = left, *b = right;
    return a->is_folder != b->is_folder                 ? b->is_folder - a->is_folder
           : (a->name[0] == '.') != (b->name[0] == '.') ? (a->name[0] == '.') - (b->name[0] == '.')
                                                        : platter_text_compare(a->name, b->name);
}

void tui_pane_finish(tui_pane *pane)
{
    PLATTER_SORT(&pane->items, compare_items);
    pane->list.count = pane->items.count;
    pane->list.selected = MIN(pane->list.selected, MAX(pane->items.count, 1) - 1);
    for (size_t i = 0; i < pane->items.count && pane->wanted[0] != '\0'; i++)
        if (strcmp(pane->items.items[i].name, pane->wanted) == 0)
            pane->list.selected = i;
    pane->wanted[0] = '\0';
}

static bool start_at(tui_pane *pane, const char *path)
{
    char whole[PATH_MAX];
    struct stat status;
    const bool ok =
        realpath(path, whole) != NULL && stat(whole, &status) == 0 && S_ISDIR(status.st_mode);
    snprintf(pane->folder, sizeof pane->folder, "%.4094s/", ok && whole[1] != '\0' ? whole : "");
    return ok;
}

void tui_pane_read_local(tui_pane *pane)
{
    struct statvfs room;
    platter_error error;
    if (pane->folder[0] == '\0')
        start_at(pane, ".");
    tui_pane_clear(pane);
    platter_paths names = {0};
    const int fd = platter_paths_list(&names, AT_FDCWD, pane->folder);
    bool ok = fd >= 0 || platter_fail(&error, "%s", strerror(errno));
    for (size_t i = 0; ok && i < names.count; i++) {
        struct stat status = {0};
        (void)fstatat(fd, names.items[i], &status, 0);
        ok = tui_pane_add(pane, names.items[i],
                          (tui_item){.size_bytes = (uint64_t)status.st_size,
                                     .is_folder = S_ISDIR(status.st_mode)},
                          &error);
    }
    if (!ok)
        snprintf(pane->footer, sizeof pane->footer, "! %.190s", error.message);
    else if (statvfs(pane->folder, &room) == 0)
        snprintf(pane->footer, sizeof pane->footer, _("%s free"),
                 platter_size_format((uint64_t)room.f_bavail * room.f_frsize).text);
    platter_paths_free(&names);
    if (fd >= 0)
        close(fd);
    tui_pane_finish(pane);
}

tui_item *tui_pane_selected(const tui_pane *pane)
{
    return pane->list.selected < pane->items.count ? &pane->items.items[pane->list.selected] : NULL;
}

bool tui_pane_travel(tui_pane *pane, uint32_t key)
{
    const tui_item *selected = tui_pane_selected(pane);
    size_t length = strlen(pane->folder);
    if ((key == TUI_LEFT || key == TUI_BACKSPACE) && length > 1) {
        pane->folder[--length] = '\0';
        const char *name = platter_text_last_name(pane->folder);
        snprintf(pane->wanted, sizeof pane->wanted, "%.1023s", name);
        pane->folder[name - pane->folder] = '\0';
    } else if ((key == TUI_ENTER || key == TUI_RIGHT) && selected != NULL && selected->is_folder &&
               length + strlen(selected->name) + 2 <= sizeof pane->folder) {
        snprintf(pane->folder + length, sizeof pane->folder - length, "%s/", selected->name);
    } else {
        return false;
    }
    pane->list.selected = 0;
    return true;
}

uint32_t tui_pane_click(tui_pane *pane, const tui_view *view, uint32_t key)
{
    if (view->clicked < pane->first_spot)
        return key;
    const bool again = (size_t)(view->clicked - pane->first_spot) == pane->list.selected;
    pane->list.selected = (size_t)(view->clicked - pane->first_spot);
    return again ? TUI_ENTER : TUI_CLICK;
}

void tui_pane_draw(tui_view *view, tui_pane *pane, tui_box box, const char *title, bool focused)
{
    const tui_box rows = {box.y + 1, box.x, box.height - 2, box.width};
    const char *folder = pane->folder;
    const int used = tui_print(view, box.y, box.x, box.width - 8,
                               focused ? STYLE_STRONG : STYLE_PLAIN, "%s ", title);
    while (*folder != '\0' && tui_width(view, folder) > box.width - used)
        platter_text_next(&folder);
    tui_text(view, box.y, box.x + used, box.width - used, focused ? STYLE_STRONG : STYLE_PLAIN,
             folder);
    tui_list_place(&pane->list, view, rows);
    if (pane->items.count == 0)
        tui_print(view, rows.y, box.x, box.width, STYLE_PLAIN, "%c %s", focused ? '>' : ' ',
                  _("This folder is empty."));
    for (int i = 0; i < rows.height && pane->list.top + (size_t)i < pane->items.count; i++) {
        const size_t index = pane->list.top + (size_t)i;
        const tui_item *shown = &pane->items.items[index];
        const bool selected = focused && index == pane->list.selected;
        const tui_style style = selected           ? STYLE_SELECTED
                                : shown->marked    ? STYLE_WARNING
                                : shown->is_folder ? STYLE_STRONG
                                                   : STYLE_PLAIN;
        const int right = shown->is_folder ? 0 : 10,
                  flags = (shown->attributes &
                           (PLATTER_READ_ONLY | PLATTER_HIDDEN | PLATTER_SYSTEM)) != 0
                              ? 4
                              : 0;
        tui_fill(view, rows.y + i, box.x, box.width, style, ' ');
        tui_print(view, rows.y + i, box.x, box.width - right - flags - 1, style, "%c%c%s%s",
                  selected ? '>' : ' ', shown->marked ? '*' : ' ', shown->name,
                  shown->is_folder ? "/" : "");
        tui_print(view, rows.y + i, box.x + box.width - right - flags, flags, style, "%.3s",
                  platter_attributes_text(shown->attributes).text + 1);
        if (!shown->is_folder)
            tui_text_right(view, rows.y + i, box.x + box.width - right, right, style,
                           platter_size_format(shown->size_bytes).text);
        tui_spot(view, rows.y + i, box.x, box.width, pane->first_spot + (int)index);
    }
    tui_text(view, rows.y + rows.height, box.x + 2, box.width - 2, STYLE_PLAIN, pane->footer);
}

bool tui_browse_for(tui_view *view, tui_field *field)
{
    tui_pane pane = {0};
    char path[sizeof pane.folder + sizeof pane.wanted];
    if (!field->is_path)
        return false;
    snprintf(path, sizeof path, "%.*s", (int)(platter_text_last_name(field->text) - field->text),
             field->text);
    if (!start_at(&pane, field->text) && !start_at(&pane, path))
        pane.folder[0] = '\0';
    tui_pane_read_local(&pane);
    for (uint32_t key = 0; key != TUI_ESCAPE && key != 'q';) {
        tui_begin(view);
        tui_pane_draw(view, &pane,
                      tui_dialog(view, view->terminal->rows - 4, 76, field->label,
                                 _("Enter: open   Space: take   Left: up   Esc: back")),
                      _("This machine"), true);
        key = tui_wait(view);
        key = tui_pane_click(&pane, view, key);
        const tui_item *selected = tui_pane_selected(&pane);
        if (tui_pane_travel(&pane, key)) {
            tui_pane_read_local(&pane);
        } else if (!tui_list_key(&pane.list, key) && (key == ' ' || key == TUI_ENTER) &&
                   snprintf(path, sizeof path, "%s%s", pane.folder,
                            selected != NULL ? selected->name : "") < (int)sizeof field->text) {
            tui_field_offer(field, path);
            field->offered = false;
            break;
        }
    }
    tui_pane_clear(&pane);
    return true;
}
