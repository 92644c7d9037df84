#include "source/archive/zip.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/source/attributes.h"

enum { END_BYTES = 22, LOCATOR_BYTES = 20, END64_BYTES = 56, ENTRY_BYTES = 46 };
enum { HOST_FAT = 0, HOST_HPFS = 6, HOST_NTFS = 10, HOST_INFO_ZIP_NTFS = 11, HOST_VFAT = 14 };
enum { FLAG_UTF8 = 0x800, EXTRA_ZIP64 = 1, EXTRA_UNICODE_PATH = 0x7075 };

/* Whether it lies where the directory that it describes ends, as that of a zip inside another does
 * not. Zip64 says so in a locator. */
static bool follows_directory(const uint8_t *end, uint64_t offset, size_t before)
{
    return before >= LOCATOR_BYTES && memcmp(end - LOCATOR_BYTES, "PK\6\7", 4) == 0
               ? get64(end - 12) + END64_BYTES + LOCATOR_BYTES == offset
               : (uint64_t)get32(end + 12) + get32(end + 16) == offset;
}

/* Its comment follows it, and perhaps padding. Gives its offset, or UINT64_MAX. */
static uint64_t find_end(platter_disk *file, uint8_t end[END_BYTES])
{
    uint8_t tail[END_BYTES + UINT16_MAX];
    platter_error ignored;
    const size_t length = (size_t)MIN(sizeof tail, file->size_bytes);
    if (!platter_disk_read(file, file->size_bytes - length, tail, length, &ignored))
        return UINT64_MAX;
    for (size_t back = END_BYTES; back <= length; back++) {
        const uint8_t *at = tail + length - back;
        if (memcmp(at, "PK\5\6", 4) == 0 &&
            (get16(at + 20) == back - END_BYTES ||
             follows_directory(at, file->size_bytes - back, length - back))) {
            memcpy(end, at, END_BYTES);
            return file->size_bytes - back;
        }
    }
    return UINT64_MAX;
}

/* In Zip64, a record with wider fields and its locator come before the end. */
static bool read_end64(platter_disk *file, uint64_t end_at,
                       uint8_t end[END64_BYTES + LOCATOR_BYTES])
{
    platter_error ignored;
    const size_t length = END64_BYTES + LOCATOR_BYTES;
    return end_at >= length && platter_disk_read(file, end_at - length, end, length, &ignored) &&
           memcmp(end, "PK\6\6", 4) == 0 && memcmp(end + END64_BYTES, "PK\6\7", 4) == 0;
}

zip_end platter_zip_end(platter_disk *file, uint64_t *size_bytes)
{
    uint8_t end[END_BYTES], wide[END64_BYTES + LOCATOR_BYTES];
    const uint64_t at = find_end(file, end);
    if (at == UINT64_MAX)
        return ZIP_END_NONE;
    *size_bytes = at + END_BYTES;
    return (read_end64(file, at, wide) ? get32(wide + 16) : get16(end + 4)) != 0 ? ZIP_END_LAST_PART
                                                                                 : ZIP_END_WHOLE;
}

static zip_entry decode(const uint8_t *fixed, const uint8_t *extra, size_t length)
{
    const uint8_t host = fixed[5];
    zip_entry entry = {.offset = get32(fixed + 42),
                       .is_from_dos = host == HOST_FAT || host == HOST_HPFS || host == HOST_NTFS ||
                                      host == HOST_INFO_ZIP_NTFS || host == HOST_VFAT,
                       .attributes =
                           fixed[38] & (PLATTER_READ_ONLY | PLATTER_HIDDEN | PLATTER_SYSTEM),
                       .has_unicode_name = (get16(fixed + 8) & FLAG_UTF8) != 0};
    /* Of the two sizes and the offset, Zip64's field has those that did not fit. */
    const size_t before =
        (get32(fixed + 20) == UINT32_MAX ? 8U : 0U) + (get32(fixed + 24) == UINT32_MAX ? 8U : 0U);
    for (size_t at = 0; at + 4 <= length; at += 4U + get16(extra + at + 2)) {
        entry.has_unicode_name |= get16(extra + at) == EXTRA_UNICODE_PATH;
        if (get16(extra + at) == EXTRA_ZIP64 && entry.offset == UINT32_MAX &&
            at + 12 + before <= length)
            entry.offset = get64(extra + at + 4 + before);
    }
    return entry;
}

bool platter_zip_list(platter_disk *file, zip_entries *entries, platter_error *error)
{
    uint8_t end[END_BYTES], wide[END64_BYTES + LOCATOR_BYTES], fixed[ENTRY_BYTES],
        extra[UINT16_MAX];
    uint64_t limit = find_end(file, end);
    if (limit == UINT64_MAX)
        return true;
    const bool is_wide = read_end64(file, limit, wide);
    const uint64_t size = is_wide ? get64(wide + 40) : get32(end + 12);
    limit -= is_wide ? sizeof wide : 0;
    for (uint64_t at = limit - MIN(limit, size); at + ENTRY_BYTES <= limit;) {
        if (!platter_disk_read(file, at, fixed, sizeof fixed, error))
            return false;
        const uint64_t extra_at = at + ENTRY_BYTES + get16(fixed + 28);
        at = extra_at + get16(fixed + 30) + get16(fixed + 32);
        if (memcmp(fixed, "PK\1\2", 4) != 0 || at > limit) {
            entries->count = 0;
            break;
        }
        zip_entry *entry = PLATTER_APPEND(entries);
        if (entry == NULL)
            return platter_fail_memory(error);
        if (!platter_disk_read(file, extra_at, extra, get16(fixed + 30), error))
            return false;
        *entry = decode(fixed, extra, get16(fixed + 30));
        entry->name_length = (uint16_t)get16(fixed + 28);
        entry->name_at = extra_at - entry->name_length;
    }
    PLATTER_SORT(entries, compare_first_fields);
    return true;
}
