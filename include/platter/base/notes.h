/* Lines of translated text that the library hands to a front to show. */
#ifndef PLATTER_NOTES_H
#define PLATTER_NOTES_H

#include "platter/base/error.h"
#include "platter/base/list.h"

typedef enum {
    PLATTER_NOTE_ACTION, /* something that a change does */
    PLATTER_NOTE_DETAIL, /* a figure and the reason for it */
    PLATTER_NOTE_LOSS,   /* something recognised that a change destroys */
    PLATTER_NOTE_WARNING,
    PLATTER_NOTE_OBSTACLE, /* one of several causes of a failure */
    PLATTER_NOTE_HINT,     /* how to use the result */
    PLATTER_NOTE_FACT,     /* what was found out about a source */
} platter_note_kind;

typedef struct {
    platter_note_kind kind;
    char *text;
} platter_note;

typedef struct {
    PLATTER_LIST(platter_note) lines;
    bool incomplete; /* memory ran out, so a line is missing */
} platter_notes;

/* Adds a line. `notes` may be NULL. */
void platter_notes_add(platter_notes *notes, platter_note_kind kind, const char *format, ...)
    PLATTER_PRINTF(3, 4);
void platter_notes_join(platter_notes *notes, const platter_notes *more);
size_t platter_notes_count(const platter_notes *notes, platter_note_kind kind);
void platter_notes_free(platter_notes *notes);

#endif
