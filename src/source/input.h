/* Bytes that are read from start to end, through layers: a file, a decoder, an archive's member. */
#ifndef PLATTER_SOURCE_INPUT_H
#define PLATTER_SOURCE_INPUT_H

#include "disk/container.h"
#include "platter/base/notes.h"
#include "platter/base/progress.h"
#include "source/codec/codec.h"
#include "source/hash.h"

typedef struct input input;
struct input {
    /* Gives some bytes, and none only at the end, when every checksum has been found right. */
    bool (*read)(input *self, uint8_t *bytes, size_t length, size_t *got, platter_error *error);
    /* Optional: passes over up to `most` bytes where that is cheap; only zeros, unless `any`. */
    uint64_t (*pass)(input *self, uint64_t most, bool any);
    void (*close)(input *self); /* optional: releases what it holds, but not itself */
    input *below;
    platter_disk *disk;  /* if that is all there is to it */
    uint64_t size_bytes; /* or PLATTER_SIZE_UNKNOWN */
    uint64_t offset;     /* of what `read` gives next */
    uint8_t *ahead;      /* read already, and still to be handed on */
    size_t ahead_start, ahead_end;
    hasher hash; /* of all that it has given, unless that has 0 digits */
    bool ended;
    uint64_t trailing_bytes; /* once it has: what followed its data below, and was left out */
    const platter_watcher *watcher; /* to tell how far it has been read, or NULL */
};

/* A zeroed layer of `size` bytes, whose first member is an input, on top of `*top`. */
void *platter_input_push(input **top, size_t size, platter_error *error);
/* Closes all the layers. Accepts NULL. */
void platter_input_close(input *top);
/* Gives fewer bytes than asked only at the end. */
bool platter_input_read(input *from, uint8_t *bytes, size_t length, size_t *got,
                        platter_error *error);
/* Reads the first bytes into `ahead`, which is padded with zeros to that length. */
bool platter_input_peek(input *from, size_t length, platter_error *error);
/* How much has been handed on. */
uint64_t platter_input_position(const input *from);
uint64_t platter_input_pass(input *from, uint64_t most, bool any);
/* Reads to the end, so that its checksums are checked. */
bool platter_input_drain(input *from, platter_error *error);
/* For one whose start is nothing known: bzip2 gives a whole damaged block before it says so. */
bool platter_input_check_start(input *from, platter_error *error);
/* Warns of the trailing bytes in a stack that has ended, and says whether there are any. */
bool platter_input_note_trailing(const input *top, const char *name, platter_notes *notes);
/* Writes all of it to a scratch file, with holes for zeros. */
bool platter_input_copy(input *from, int fd, platter_error *error);

/* The layers. The disk must outlive its own. `stop` may be NULL, and makes a wait for the pipe give
 * up. */
bool platter_input_disk(input **top, platter_disk *disk, platter_error *error);
bool platter_input_pipe(input **top, int fd, const _Atomic bool *stop, platter_error *error);
bool platter_input_decode(input **top, const codec *kind, platter_error *error);
bool platter_input_filter(input **top, const char *kind, platter_error *error);
/* Its size is that with the footer, if there is one. */
bool platter_input_footer(input **top, platter_error *error);
bool platter_input_sparse(input **top, platter_error *error);

/* The bottom of a new stack, which reads `source` from its start and does not close it. While
 * `*keeps`, all that it reads stays in memory for the next such stack, and it fails after a few
 * MiB.
 */
bool platter_input_replay(input **top, input *source, const bool *keeps, platter_error *error);

#endif
