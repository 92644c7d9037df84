/* One pass through an archive with libarchive. */
#ifndef PLATTER_SOURCE_ARCHIVE_CURSOR_H
#define PLATTER_SOURCE_ARCHIVE_CURSOR_H

#include "source/input.h"

typedef struct cursor cursor;

typedef struct {
    enum { ENTRY_FILE, ENTRY_FOLDER, ENTRY_SOFT_LINK, ENTRY_HARD_LINK, ENTRY_SPECIAL } type;
    const char *path;    /* in any encoding; NULL if it is not in the one that it claims */
    const char *link;    /* what a link leads to */
    uint64_t place;      /* it is the first, the second... */
    uint64_t size_bytes; /* or PLATTER_SIZE_UNKNOWN */
    int64_t modified;
    bool is_read_only;
} cursor_entry;

/* The name of the archive or the compression that starts so, or NULL. The head is padded to at
 * least 512 bytes. */
const char *platter_cursor_recognise(const uint8_t *head, size_t length);
/* `kind` is such a name. A compression has one entry, or none if it is empty. */
cursor *platter_cursor_open(input *from, const char *kind, platter_error *error);
/* The entry lasts until the next call, and is NULL at the end. */
bool platter_cursor_next(cursor *at, const cursor_entry **entry, platter_error *error);
/* Gives some of the entry's bytes, and none only at its end, when its checksum has been found
 * right.
 */
bool platter_cursor_read(cursor *at, uint8_t *bytes, size_t length, size_t *got,
                         platter_error *error);
/* At the end of a compression: only zeros may follow. The library stops without a word at what it
 * does not know, such as a damaged second stream. */
bool platter_cursor_check_rest(cursor *at, platter_error *error);
/* Passes over whole sectors of a hole, if one comes next. */
uint64_t platter_cursor_pass_hole(cursor *at, uint64_t most);
/* Accepts NULL. */
void platter_cursor_close(cursor *at);

#endif
