/* The kinds of archive. Each lists its members, and then gives their contents. */
#ifndef PLATTER_SOURCE_ARCHIVE_READER_H
#define PLATTER_SOURCE_ARCHIVE_READER_H

#include "source/archive.h"

/* Each sets the archive's reader, also if it then fails. */
bool platter_archive_list_udf(platter_archive *archive, platter_disk *file, platter_error *error);
bool platter_archive_list_serial(platter_archive *archive, platter_disk *file,
                                 platter_error *error);

#endif
