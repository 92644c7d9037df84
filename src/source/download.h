/* An image as people get it: compressed, in an archive, sparse, on a pipe or on another disk. */
#ifndef PLATTER_DOWNLOAD_H
#define PLATTER_DOWNLOAD_H

#include "platter/base/notes.h"
#include "platter/base/paths.h"
#include "platter/base/progress.h"
#include "source/image.h"

typedef struct platter_download platter_download;

typedef struct {
    const char *checksum; /* a digest or a list, or NULL; a pipe is checked only as it is read */
    bool only_sha256;
    const char *bmap_path; /* or NULL */
    const char *member;    /* of an archive, or NULL */
    uint32_t codepage;     /* of the names in that */
    platter_paths *offers; /* gets its images if it has several; may be NULL */
    platter_watcher watcher;
    bool as_it_is;  /* unpack nothing */
    bool takes_any; /* a tar, or what cannot be unpacked, is itself the contents */
} platter_download_options;

/* "-" is standard input. The kind is known by content, and errors name the path. */
platter_download *platter_download_open(const char *path, const platter_download_options *options,
                                        platter_error *error);
/* Takes a platter_download, or NULL; the type suits platter_plan_own(). */
void platter_download_close(void *download);
platter_stream *platter_download_stream(platter_download *download);
/* Adds what has been found out about it since the last call. */
void platter_download_take_notes(platter_download *download, platter_notes *notes);
/* The file or device, if it needs no unpacking; else NULL. */
platter_disk *platter_download_plain(const platter_download *download);
/* Gives the first `*length` bytes of one that has not been read from, or fewer: all there are, or
 * all that a pipe has given so far. They last until it is read. */
const uint8_t *platter_download_look(platter_download *download, size_t *length, bool *is_all,
                                     platter_error *error);
/* From now on a plain one reads as this disk does, which must last as long as it is read. */
bool platter_download_substitute(platter_download *download, platter_disk *disk,
                                 platter_error *error);
/* Finds a size that is unknown by reading it all. So it does if the size may count a VHD's footer:
 * `exactly` always, and else where that is likely. */
bool platter_download_measure(platter_download *download, bool exactly, platter_error *error);
/* Leaves out of a plain one, before it is read, all but these sectors. */
bool platter_download_keep_to(platter_download *download, const platter_spans *ranges,
                              platter_error *error);
/* Unpacks it into a scratch file, so that it is plain. After an error of the kind
 * PLATTER_ERROR_FAILED it is as it was. */
bool platter_download_spool(platter_download *download, platter_error *error);
bool platter_download_is_pipe(const char *path);

#endif
