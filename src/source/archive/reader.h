/* The kinds of archive. Each lists its members, and then gives their contents. */
#ifndef PLATTER_SOURCE_ARCHIVE_READER_H
#define PLATTER_SOURCE_ARCHIVE_READER_H

#include "platter/source/archive.h"

typedef struct archive_reader archive_reader;
struct archive_reader {
    bool (*read)(archive_reader *self, const platter_member *member, uint64_t offset,
                 uint8_t *bytes, size_t length, platter_error *error);
    void (*close)(archive_reader *self);
};

/* Each sets the archive's reader, also if it then fails. */
bool platter_archive_list_udf(platter_archive *archive, platter_disk *file, platter_error *error);
bool platter_archive_list_serial(platter_archive *archive, platter_disk *file,
                                 platter_error *error);

#endif
