/* What a zip's central directory tells, and libarchive does not pass on. */
#ifndef PLATTER_SOURCE_ARCHIVE_ZIP_H
#define PLATTER_SOURCE_ARCHIVE_ZIP_H

#include "disk/disk.h"
#include "platter/base/list.h"

typedef struct {
    uint64_t offset;  /* of its local header */
    uint64_t name_at; /* in the directory */
    uint16_t name_length;
    uint8_t attributes; /* FAT's read-only, hidden and system */
    bool is_from_dos;   /* or from Windows */
    bool has_unicode_name;
} zip_entry;

typedef PLATTER_LIST(zip_entry) zip_entries;

typedef enum { ZIP_END_NONE, ZIP_END_WHOLE, ZIP_END_LAST_PART } zip_end;

/* Whether the file ends as a zip does, and if so its size without a comment or padding. */
zip_end platter_zip_end(platter_disk *file, uint64_t *size_bytes);
/* In the order in which they lie in the file; none if the directory cannot be made out. */
bool platter_zip_list(platter_disk *file, zip_entries *entries, platter_error *error);

#endif
