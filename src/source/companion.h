/* A text that is published beside a download: a list of checksums, or a block map. */
#ifndef PLATTER_SOURCE_COMPANION_H
#define PLATTER_SOURCE_COMPANION_H

#include "platter/base/error.h"

/* It may be compressed, and clear-signed with OpenPGP; then this gives only the text that is
 * signed, and does not check the signature. The caller frees it. */
char *platter_companion_load(const char *path, bool *is_signed, platter_error *error);

#endif
