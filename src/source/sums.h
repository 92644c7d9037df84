/* The checksums that are published for a download: one digest, or a list. */
#ifndef PLATTER_SOURCE_SUMS_H
#define PLATTER_SOURCE_SUMS_H

#include "platter/base/list.h"
#include "source/hash.h"

typedef struct {
    const char *path; /* may be empty */
    const char *digest;
    size_t digits;
    bool is_chosen;
} sum_entry;

/* A zeroed one is empty. */
typedef struct {
    const char *list; /* its path; NULL for a digest */
    char *text;
    bool is_signed, only_sha256;
    PLATTER_LIST(sum_entry) entries;
    size_t digits; /* of the chosen entries; 0 while there are none */
} sums;

/* `given` is a digest or a path. Free the sums also after a failure. */
bool platter_sums_load(sums *self, const char *given, bool only_sha256, platter_error *error);
void platter_sums_free(sums *self);

/* Each of these chooses the entries of the strongest kind, and says whether there are any. */
/* Those whose paths share the longest end with this one. */
bool platter_sums_choose(sums *self, const char *path);
/* The same for the path less one ending after another. */
bool platter_sums_choose_unpacked(sums *self, const char *path);
/* All, if they are of one file. */
bool platter_sums_choose_only(sums *self);

bool platter_sums_match(const sums *self, const char *digest);
/* Fails, saying that this is not the chosen digest or, with none chosen, that there is none for
 * the path. */
bool platter_sums_fail(const sums *self, const char *digest, const char *path,
                       platter_error *error);

/* Looks in the file's folder for the list that has the strongest checksum of it. */
bool platter_sums_find_beside(const char *path, char *out, size_t capacity);

#endif
