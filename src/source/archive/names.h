/* The names in an archive, which may be in any encoding. */
#ifndef PLATTER_SOURCE_ARCHIVE_NAMES_H
#define PLATTER_SOURCE_ARCHIVE_NAMES_H

#include "platter/base/text.h"
#include "source/archive.h"
#include "source/archive/cursor.h"
#include "source/archive/zip.h"

typedef struct {
    platter_codepage page;
    bool has_page, was_told; /* which code page to use */
    zip_entries directory;   /* of a zip, which is in: */
    platter_disk *file;
} name_reader;

/* `codepage` is 0 if the user has named none. Free the directory's items, also after a failure. */
bool platter_names_start(name_reader *names, const input *from, const char *kind, uint32_t codepage,
                         platter_error *error);
/* What a zip's directory has of the entry, or NULL. */
const zip_entry *platter_names_listed(const name_reader *names, const cursor_entry *entry);
/* Gives the entry's path or link in UTF-8 where its encoding can be told, and else as it is. */
const char *platter_names_decode(const name_reader *names, const cursor_entry *entry,
                                 const char *name, char out[PLATTER_MEMBER_PATH_BYTES]);

#endif
