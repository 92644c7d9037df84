/* Holding a download against its checksum, which may be of the file or of anything on the way from
 * that to the image. */
#ifndef PLATTER_SOURCE_PROOF_H
#define PLATTER_SOURCE_PROOF_H

#include "source/input.h"
#include "source/sums.h"

/* A zeroed one has nothing to prove. */
typedef struct {
    sums sums;
    const char *path;
    platter_notes *notes; /* which are told of a match */
    bool is_pending;
    bool is_by_name; /* the entry was chosen so */
    bool is_of_file; /* it is listed under the download's own name, so nothing else can count */
    char own_digest[SHA512_DIGITS + 1], last_digest[SHA512_DIGITS + 1]; /* or empty */
} proof;

/* Free its sums also after a failure. */
bool platter_proof_start(proof *self, const char *given, bool only_sha256, const char *path,
                         platter_notes *notes, platter_error *error);
/* The list may have this member of an archive in place of the download. */
void platter_proof_consider(proof *self, const char *member);
/* Reads a whole file, if the proof is pending: the download, or with `is_unpacked` what came out of
 * it. Fails only if nothing else can count. */
bool platter_proof_read_file(proof *self, platter_disk *file, bool is_unpacked,
                             const platter_watcher *watcher, platter_error *error);
/* Has a layer hashed as it is read, from its start. */
bool platter_proof_tap(const proof *self, input *layer, platter_error *error);
/* Looks at the hashes of a stack that has been read to its end. With `is_unpacked`, even its bottom
 * is not the download itself. */
void platter_proof_collect(proof *self, input *top, bool is_unpacked);
/* Fails if it is still pending. */
bool platter_proof_conclude(const proof *self, platter_error *error);

#endif
