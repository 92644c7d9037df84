/* The files in an ISO, a tar, a zip or a 7z, as a source that is read where it lies. */
#ifndef PLATTER_ARCHIVE_H
#define PLATTER_ARCHIVE_H

#include "platter/base/notes.h"
#include "platter/base/size.h"
#include "source/source.h"

enum { PLATTER_MEMBER_PATH_BYTES = 4096 };

typedef struct {
    char *path; /* from the top, without "." or ".." */
    char *link; /* what a link leads to, or NULL */
    bool is_hard_link;
    bool is_folder, is_dropped;
    uint8_t attributes; /* FAT's read-only, hidden and system */
    uint64_t size_bytes;
    int64_t modified;
    uint64_t place; /* its number in the archive, unless its contents are: */
    uint8_t *bytes;
    int fd; /* or -1 */
} platter_member;

typedef struct platter_archive platter_archive;
struct platter_archive {
    platter_supplier supplier; /* whose items are the members' indexes */
    const char *name;
    uint32_t codepage; /* of names that are not UTF-8; 0 if the user has named none */
    PLATTER_LIST(platter_member) members; /* of two with one path, the later counts */
    const char *const *excludes;          /* from its trees; may be NULL */
    platter_supplier *reader;             /* the same, for the members that the file itself holds */
    platter_notes notes;                  /* from listing it */
    platter_disk *own_file;
    platter_disk *unpacked; /* the scratch file that is read in its place, or NULL */
    platter_word scratch_path;
    PLATTER_LIST(void *) blocks; /* of its trees */
};

/* `file` must outlive it; with NULL the file `name` is opened. Errors name the file. */
platter_archive *platter_archive_open(platter_disk *file, const char *name, uint32_t codepage,
                                      platter_error *error);
/* Takes a platter_archive, or NULL; the type suits platter_plan_own(). */
void platter_archive_close(void *archive);
/* Gives a path as a member has it. False if it leads outside, or is too long. */
bool platter_archive_clean_path(const char *path, char clean[PLATTER_MEMBER_PATH_BYTES]);
/* Adds an empty file. The archive frees its `link` and `bytes` and closes its `fd`. Fails on a path
 * that leads outside. */
platter_member *platter_archive_add(platter_archive *archive, const char *path,
                                    platter_error *error);
/* The members as a tree that lives as long as the archive. Links are followed inside it; those that
 * loop or lead nowhere are left out, with a warning. */
platter_source *platter_archive_tree(platter_archive *archive, platter_notes *notes,
                                     platter_error *error);

/* Scans a folder or an archive for filling a volume. platter_source_free() frees either. */
platter_source *platter_source_open(const char *path, const char *image,
                                    const char *const *excludes, uint32_t codepage,
                                    platter_notes *notes, platter_error *error);

#endif
