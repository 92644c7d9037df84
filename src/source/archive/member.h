/* The image in an archive. */
#ifndef PLATTER_SOURCE_ARCHIVE_MEMBER_H
#define PLATTER_SOURCE_ARCHIVE_MEMBER_H

#include "platter/base/paths.h"
#include "source/archive.h"
#include "source/archive/cursor.h"

typedef struct {
    const char *kind;
    const char *wanted; /* a path in it or the end of one; or NULL */
    uint32_t codepage;
    bool only_first;       /* choose only a whole disk that comes first; the rest is not read */
    platter_paths *offers; /* gets the images if there are several; may be NULL */
} member_query;

typedef struct {
    uint64_t place; /* 0 if none is chosen */
    bool is_wanted; /* an only file is chosen even if another is wanted, which it may hold */
    bool is_first;  /* so what follows it has not been looked at */
    char path[PLATTER_MEMBER_PATH_BYTES];
} member_choice;

typedef enum { MEMBER_OTHER, MEMBER_VOLUME, MEMBER_DISK } member_contents;

/* Reads through the archive. Fails, listing what there is, unless one member is the image. */
bool platter_member_choose(input *from, const member_query *query, member_choice *choice,
                           platter_error *error);
/* Fails if the names say that the other file goes on where the member ends. */
bool platter_member_check_whole(const char *path, const char *other, platter_error *error);
/* The layer for it. The choice must outlive that. */
bool platter_input_member(input **top, const char *kind, const member_choice *choice,
                          platter_error *error);
/* Reads the start of the entry that the cursor is at. */
bool platter_member_examine(cursor *at, const cursor_entry *entry, member_contents *contents,
                            platter_error *error);

#endif
