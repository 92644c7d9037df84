/* The one file that knows libarchive. It is given data that we have unpacked, since it does not
 * check gzip's CRC. */
#include "source/archive/cursor.h"

#include "base/bytes.h"
#include "base/common.h"
#include "base/library.h"

/* Without the library, so that the message can name it. */
static const char *tar_by_magic(const uint8_t *head)
{
    return memcmp(head + 257, "ustar", 5) == 0 ? "tar" : NULL;
}

#ifdef PLATTER_HAVE_LIBARCHIVE
#include <locale.h>

#include <archive.h>
#include <archive_entry.h>

#if ARCHIVE_VERSION_NUMBER >= 3004000
#define SINCE_3_4(X) X(archive_read_support_format_rar5)
#else
#define SINCE_3_4(X)
#endif

/* clang-format off */
#define FUNCTIONS(X) X(archive_read_new) X(archive_read_free) X(archive_read_open2) \
    X(archive_read_open_memory) X(archive_read_set_seek_callback) X(archive_read_next_header) \
    X(archive_read_data_block) X(archive_read_has_encrypted_entries) X(archive_error_string) \
    X(archive_errno) X(archive_filter_count) X(archive_filter_bytes) X(archive_entry_pathname) \
    X(archive_entry_mode) X(archive_entry_size) X(archive_entry_size_is_set) X(archive_entry_mtime) \
    X(archive_entry_symlink) X(archive_entry_hardlink) X(archive_read_support_format_raw) \
    X(archive_read_support_format_empty) X(archive_read_support_format_iso9660) \
    X(archive_read_support_format_tar) X(archive_read_support_format_zip) \
    X(archive_read_support_format_7zip) X(archive_read_support_format_rar) \
    X(archive_read_support_format_cab) X(archive_read_support_format_lha) \
    X(archive_read_support_format_cpio) X(archive_read_support_format_ar) \
    X(archive_read_support_format_xar) X(archive_read_support_format_warc) \
    X(archive_read_support_filter_lz4) \
    X(archive_read_support_filter_lzip) X(archive_read_support_filter_compress) \
    X(archive_read_support_filter_lzop) X(archive_read_support_filter_lrzip) \
    X(archive_read_support_filter_grzip) X(archive_read_support_filter_rpm) \
    X(archive_read_support_filter_uu) SINCE_3_4(X)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

typedef struct {
    const char *name;
    int (**support)(struct archive *archive);
    bool is_filter;
} reader;

/* All that it knows, but for the compressions of codec/, and for mtree, which any text may pass
 * for.
 */
static const reader readers[] = {
    {"tar", &library.archive_read_support_format_tar, false},
    {"zip", &library.archive_read_support_format_zip, false},
    {"7z", &library.archive_read_support_format_7zip, false},
    {"ISO 9660", &library.archive_read_support_format_iso9660, false},
    {"RAR", &library.archive_read_support_format_rar, false},
#if ARCHIVE_VERSION_NUMBER >= 3004000
    {"RAR", &library.archive_read_support_format_rar5, false},
#endif
    {"CAB", &library.archive_read_support_format_cab, false},
    {"LHA", &library.archive_read_support_format_lha, false},
    {"cpio", &library.archive_read_support_format_cpio, false},
    {"ar", &library.archive_read_support_format_ar, false},
    {"xar", &library.archive_read_support_format_xar, false},
    {"WARC", &library.archive_read_support_format_warc, false},
    {"lz4", &library.archive_read_support_filter_lz4, true},
    {"lzip", &library.archive_read_support_filter_lzip, true},
    {"compress (.Z)", &library.archive_read_support_filter_compress, true},
    {"lzop", &library.archive_read_support_filter_lzop, true},
    {"lrzip", &library.archive_read_support_filter_lrzip, true},
    {"grzip", &library.archive_read_support_filter_grzip, true},
    {"RPM", &library.archive_read_support_filter_rpm, true},
    {"uuencode", &library.archive_read_support_filter_uu, true},
};

struct cursor {
    struct archive *archive;
    cursor_entry entry;
    input *from;
    const char *kind;
    locale_t locale; /* the library converts names for the thread's */
    bool failed;     /* our input did, with: */
    platter_error error;
    struct {
        const uint8_t *bytes;
        uint64_t start, end; /* in the entry; before them is a hole */
        bool is_last;
    } data;                              /* that the library has given last */
    uint64_t offset;                     /* in the entry, of what is read next */
    uint64_t given_bytes, padding_bytes; /* of its input; the zeros that those end in */
    uint8_t block[64 * KIB];
};

static la_ssize_t give(struct archive *archive, void *context, const void **bytes)
{
    cursor *at = context;
    size_t got = 0;
    (void)archive;
    *bytes = at->block;
    at->failed =
        at->failed || !platter_input_read(at->from, at->block, sizeof at->block, &got, &at->error);
    size_t data = got;
    while (data > 0 && at->block[data - 1] == 0)
        data--;
    at->given_bytes += got;
    at->padding_bytes = (data == 0 ? at->padding_bytes : 0) + got - data;
    return at->failed ? -1 : (la_ssize_t)got;
}

static la_int64_t skip(struct archive *archive, void *context, la_int64_t count)
{
    (void)archive;
    return (la_int64_t)platter_input_pass(((cursor *)context)->from, (uint64_t)count, true);
}

static la_int64_t seek(struct archive *archive, void *context, la_int64_t offset, int whence)
{
    input *from = ((cursor *)context)->from;
    const uint64_t base = whence == SEEK_SET   ? 0
                          : whence == SEEK_END ? from->size_bytes
                                               : platter_input_position(from);
    (void)archive;
    from->offset = MIN(base + (uint64_t)offset, from->size_bytes);
    from->ahead_start = from->ahead_end;
    from->ended = false;
    return (la_int64_t)from->offset;
}

static bool has_said(const cursor *at, const char *words)
{
    const char *said = library.archive_error_string(at->archive);
    return said != NULL && strcasestr(said, words) != NULL;
}

static bool fail_method(const char *kind, const char *method, platter_error *error)
{
    return platter_fail(
        error, _("this %s is packed in a way that platter cannot open (%s); unpack it first"), kind,
        method);
}

/* Only the library's words tell one cause from another. */
static bool fail(const cursor *at, platter_error *error)
{
    const char *said = library.archive_error_string(at->archive);
    if (at->failed) {
        *error = at->error;
        return false;
    }
    if (library.archive_errno(at->archive) == ENOMEM)
        return platter_fail_memory(error);
    if (has_said(at, "encrypt") || has_said(at, "passphrase") ||
        (said == NULL && library.archive_read_has_encrypted_entries(at->archive) > 0))
        return platter_fail(error, _("this %s is protected by a password; unpack it first"),
                            at->kind);
    if (has_said(at, "deflation-64") || has_said(at, "ID: 40109"))
        return fail_method(at->kind, "Deflate64", error);
    if (has_said(at, "support") || has_said(at, "codec") || has_said(at, "out-of-order"))
        return fail_method(at->kind, said, error);
    return platter_codec_fail(
        at->kind, has_said(at, "truncated") || has_said(at, "no progress") ? NULL : said, error);
}

/* False if the library would run another program for it. */
static bool enable(struct archive *archive, const reader *kind)
{
    if (kind->is_filter) {
        library.archive_read_support_format_raw(archive);
        library.archive_read_support_format_empty(archive);
    }
    return (*kind->support)(archive) == ARCHIVE_OK;
}

static bool start(cursor *at, platter_error *error)
{
    const reader *kind = readers;
    while (strcmp(kind->name, at->kind) != 0)
        kind++;
    if ((at->archive = library.archive_read_new()) == NULL)
        return platter_fail_memory(error);
    if (!enable(at->archive, kind))
        return fail_method(at->kind, library.archive_error_string(at->archive), error);
    if (!kind->is_filter && at->from->disk != NULL && seek(NULL, at, 0, SEEK_SET) == 0)
        library.archive_read_set_seek_callback(at->archive, seek);
    return library.archive_read_open2(at->archive, at, NULL, give, skip, NULL) == ARCHIVE_OK ||
           fail(at, error);
}

static bool load(platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    return platter_library_load(PLATTER_HAVE_LIBARCHIVE, NULL, symbols, error);
}

/* A filter that takes the head goes on to unpack it, which may well fail on so little. */
static bool takes(const reader *kind, const uint8_t *head, size_t length)
{
    struct archive *archive = library.archive_read_new();
    if (archive == NULL)
        return false;
    const int saved_fd = enable(archive, kind) ? -1 : platter_library_mute();
    const bool opens = library.archive_read_open_memory(archive, head, length) == ARCHIVE_OK;
    const bool taken =
        kind->is_filter ? !opens || library.archive_filter_count(archive) > 1 : opens;
    library.archive_read_free(archive);
    platter_library_unmute(saved_fd);
    return taken;
}

const char *platter_cursor_recognise(const uint8_t *head, size_t length)
{
    platter_error ignored;
    /* Zeros would pass for an empty tar, and a checksum field of zeros matches one in some hundreds
     * of partition tables. */
    const bool may_be_tar = !has_boot_signature(head) && !all_zero(head + 148, 8);
    if (all_zero(head, MIN(length, PLATTER_SECTOR_MIN)))
        return NULL;
    if (!load(&ignored))
        return tar_by_magic(head);
    for (const reader *kind = readers; kind < readers + COUNT_OF(readers); kind++)
        if ((may_be_tar || strcmp(kind->name, "tar") != 0) && takes(kind, head, length))
            return kind->name;
    return NULL;
}

cursor *platter_cursor_open(input *from, const char *kind, platter_error *error)
{
    if (!load(error))
        return NULL;
    cursor *at = calloc(1, sizeof *at);
    if (at == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    at->from = from;
    at->kind = kind;
    /* Converting to UTF-8 also composes a name. Where it cannot convert, a tar's stays as it is. */
    at->locale = newlocale(LC_CTYPE_MASK, strcmp(kind, "tar") == 0 ? "C" : "C.UTF-8", (locale_t)0);
    if (start(at, error))
        return at;
    platter_cursor_close(at);
    return NULL;
}

static cursor_entry describe(struct archive_entry *entry, uint64_t place)
{
    const mode_t mode = library.archive_entry_mode(entry), type = mode & AE_IFMT;
    const char *hard = library.archive_entry_hardlink(entry),
               *soft = library.archive_entry_symlink(entry);
    return (cursor_entry){.type = hard != NULL       ? ENTRY_HARD_LINK
                                  : type == AE_IFLNK ? ENTRY_SOFT_LINK
                                  : type == AE_IFDIR ? ENTRY_FOLDER
                                  : type == AE_IFREG ? ENTRY_FILE
                                                     : ENTRY_SPECIAL,
                          .path = library.archive_entry_pathname(entry),
                          .link = hard != NULL   ? hard
                                  : soft != NULL ? soft
                                                 : ".",
                          .place = place,
                          .size_bytes = library.archive_entry_size_is_set(entry)
                                            ? (uint64_t)library.archive_entry_size(entry)
                                            : PLATTER_SIZE_UNKNOWN,
                          .modified = library.archive_entry_mtime(entry),
                          .is_read_only = (mode & 0222) == 0};
}

/* The library gives no sign of a hole at the end of a file in a tar. */
static bool fetch(cursor *at, platter_error *error)
{
    const void *bytes = NULL;
    size_t length = 0;
    la_int64_t offset = 0;
    const int result = library.archive_read_data_block(at->archive, &bytes, &length, &offset);
    const uint64_t size = at->entry.size_bytes;
    if (result != ARCHIVE_OK && result != ARCHIVE_EOF)
        return fail(at, error);
    at->data.is_last = result == ARCHIVE_EOF;
    if (at->data.is_last && strcmp(at->kind, "tar") == 0)
        at->data.start = at->data.end = size;
    if (at->data.is_last || length == 0)
        return true;
    if (offset < 0 || (uint64_t)offset < at->offset || length > size ||
        (uint64_t)offset > size - length)
        return platter_codec_fail(at->kind, _("a checksum or a header is wrong"), error);
    at->data.bytes = bytes;
    at->data.start = (uint64_t)offset;
    at->data.end = at->data.start + length;
    return true;
}

/* The library keeps a name in the form in which it was first asked for. */
bool platter_cursor_next(cursor *at, const cursor_entry **entry, platter_error *error)
{
    struct archive_entry *header;
    /* Having passed over a multiple of 64 KiB unread, libarchive 3.6 calls a 7z truncated. */
    if (strcmp(at->kind, "7z") == 0 && at->entry.place != 0 && at->entry.type == ENTRY_FILE &&
        at->data.end == 0 && !at->data.is_last && !fetch(at, error))
        return false;
    const locale_t old = uselocale(at->locale);
    const int result = library.archive_read_next_header(at->archive, &header);
    /* It warns of a name in another encoding, of a file or only of its owner. */
    const bool ok = result == ARCHIVE_OK || (result == ARCHIVE_WARN && has_said(at, "convert"));
    if (ok)
        at->entry = describe(header, at->entry.place + 1);
    uselocale(old);
    memset(&at->data, 0, sizeof at->data);
    at->offset = 0;
    *entry = ok ? &at->entry : NULL;
    return ok || result == ARCHIVE_EOF || fail(at, error);
}

bool platter_cursor_read(cursor *at, uint8_t *bytes, size_t length, size_t *got,
                         platter_error *error)
{
    while (at->offset == at->data.end && !at->data.is_last)
        if (!fetch(at, error))
            return false;
    const bool is_hole = at->offset < at->data.start;
    *got = (size_t)MIN(length, (is_hole ? at->data.start : at->data.end) - at->offset);
    if (is_hole)
        memset(bytes, 0, *got);
    else if (*got > 0)
        memcpy(bytes, at->data.bytes + (at->offset - at->data.start), *got);
    at->offset += *got;
    return true;
}

bool platter_cursor_check_rest(cursor *at, platter_error *error)
{
    const uint64_t used = (uint64_t)library.archive_filter_bytes(at->archive, -1);
    const void *bytes;
    while (give(NULL, at, &bytes) > 0)
        continue;
    return at->failed
               ? fail(at, error)
               : at->given_bytes - at->padding_bytes <= used ||
                     platter_fail(error, _("the %s data is damaged, or other bytes follow it"),
                                  at->kind);
}

uint64_t platter_cursor_pass_hole(cursor *at, uint64_t most)
{
    const uint64_t count =
        round_down(MIN(most, at->data.start - MIN(at->data.start, at->offset)), PLATTER_SECTOR_MIN);
    at->offset += count;
    return count;
}

void platter_cursor_close(cursor *at)
{
    if (at != NULL && at->archive != NULL)
        library.archive_read_free(at->archive);
    if (at != NULL && at->locale != (locale_t)0)
        freelocale(at->locale);
    free(at);
}
#else
const char *platter_cursor_recognise(const uint8_t *head, size_t length)
{
    (void)length;
    return tar_by_magic(head);
}

cursor *platter_cursor_open(input *from, const char *kind, platter_error *error)
{
    (void)from;
    (void)kind;
    platter_library_lack("libarchive-dev", error);
    return NULL;
}

/* None of these is reached, since no cursor can be opened. */
bool platter_cursor_next(cursor *at, const cursor_entry **entry, platter_error *error)
{
    (void)at;
    *entry = NULL;
    return platter_library_lack("libarchive-dev", error);
}

bool platter_cursor_read(cursor *at, uint8_t *bytes, size_t length, size_t *got,
                         platter_error *error)
{
    (void)at;
    memset(bytes, 0, length);
    *got = 0;
    return platter_library_lack("libarchive-dev", error);
}

bool platter_cursor_check_rest(cursor *at, platter_error *error)
{
    (void)at;
    return platter_library_lack("libarchive-dev", error);
}

uint64_t platter_cursor_pass_hole(cursor *at, uint64_t most)
{
    (void)at;
    (void)most;
    return 0;
}

void platter_cursor_close(cursor *at)
{
    (void)at;
}
#endif
