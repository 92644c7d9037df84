#include "platter/base/notes.h"

#include <stdarg.h>

#include "base/common.h"

void platter_notes_add(platter_notes *notes, platter_note_kind kind, const char *format, ...)
{
    if (notes == NULL)
        return;
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    platter_note *note = length < 0 ? NULL : PLATTER_APPEND(&notes->lines);
    if (note != NULL) {
        *note = (platter_note){kind, text};
        return;
    }
    if (length >= 0)
        free(text);
    notes->incomplete = true;
}

void platter_notes_join(platter_notes *notes, const platter_notes *more)
{
    if (notes == NULL)
        return;
    for (size_t i = 0; i < more->lines.count; i++)
        platter_notes_add(notes, more->lines.items[i].kind, "%s", more->lines.items[i].text);
    notes->incomplete |= more->incomplete;
}

size_t platter_notes_count(const platter_notes *notes, platter_note_kind kind)
{
    size_t count = 0;
    for (size_t i = 0; i < notes->lines.count; i++)
        count += notes->lines.items[i].kind == kind;
    return count;
}

void platter_notes_free(platter_notes *notes)
{
    for (size_t i = 0; i < notes->lines.count; i++)
        free(notes->lines.items[i].text);
    free(notes->lines.items);
    *notes = (platter_notes){0};
}
