/* The one file that knows libarchive, which reads zip, tar and ISO 9660 from start to end. It is
 * given data that we have unpacked, since it does not check gzip's CRC. */
#include "base/common.h"
#include "base/library.h"
#include "source/archive/reader.h"
#include "source/input.h"

#ifdef PLATTER_HAVE_LIBARCHIVE
#include <locale.h>

#include <archive.h>
#include <archive_entry.h>

#include "base/bytes.h"
#include "platter/base/text.h"
#include "platter/source/iso.h"

/* clang-format off */
#define FUNCTIONS(X) X(archive_read_new) X(archive_read_free) X(archive_read_support_format_tar) \
    X(archive_read_support_format_zip) X(archive_read_support_format_iso9660) X(archive_read_open2) \
    X(archive_read_set_seek_callback) X(archive_read_next_header) X(archive_read_data) \
    X(archive_error_string) X(archive_entry_pathname) X(archive_entry_mode) X(archive_entry_size) \
    X(archive_entry_size_is_set) X(archive_entry_mtime) X(archive_entry_symlink) \
    X(archive_entry_hardlink)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

enum { CACHED_BYTES = 4 << 20 };

/* One pass through an archive. */
typedef struct {
    struct archive *archive;
    struct archive_entry *entry; /* NULL at the end */
    uint64_t count;              /* of the entries so far */
    input *from;
    const char *kind;
    locale_t utf8; /* the library converts names for the thread's locale */
    bool failed;   /* our input did, with: */
    platter_error error;
    uint8_t block[64 * KIB];
} cursor;

static la_ssize_t give(struct archive *archive, void *context, const void **bytes)
{
    cursor *at = context;
    size_t got = 0;
    (void)archive;
    *bytes = at->block;
    at->failed =
        at->failed || !platter_input_read(at->from, at->block, sizeof at->block, &got, &at->error);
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
    const uint64_t base = whence == SEEK_SET ? 0
                          : whence == SEEK_END
                              ? from->size_bytes
                              : from->offset - (from->ahead_end - from->ahead_start);
    (void)archive;
    from->offset = MIN(base + (uint64_t)offset, from->size_bytes);
    from->ahead_start = from->ahead_end;
    from->ended = false;
    return (la_int64_t)from->offset;
}

static bool fail(const cursor *at, platter_error *error)
{
    const char *said = library.archive_error_string(at->archive);
    if (at->failed)
        *error = at->error;
    return !at->failed && platter_codec_fail(at->kind, said, error);
}

static void stop(cursor *at)
{
    if (at->archive != NULL)
        library.archive_read_free(at->archive);
    if (at->utf8 != (locale_t)0)
        freelocale(at->utf8);
    at->archive = NULL;
    at->utf8 = (locale_t)0;
}

static bool start(cursor *at, input *from, const char *kind, platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    stop(at);
    if (!platter_library_load(PLATTER_HAVE_LIBARCHIVE, NULL, symbols, error))
        return false;
    at->from = from;
    at->kind = kind;
    at->count = 0;
    at->failed = false;
    at->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if ((at->archive = library.archive_read_new()) == NULL)
        return platter_fail_memory(error);
    (*kind == 'z'   ? library.archive_read_support_format_zip
     : *kind == 't' ? library.archive_read_support_format_tar
                    : library.archive_read_support_format_iso9660)(at->archive);
    if (from->disk != NULL && seek(NULL, at, 0, SEEK_SET) == 0)
        library.archive_read_set_seek_callback(at->archive, seek);
    return library.archive_read_open2(at->archive, at, NULL, give, skip, NULL) == ARCHIVE_OK ||
           fail(at, error);
}

/* The library keeps a name in the form in which it was first asked for. */
static bool advance(cursor *at, platter_error *error)
{
    const locale_t old = uselocale(at->utf8);
    const int result = library.archive_read_next_header(at->archive, &at->entry);
    const bool named = result == ARCHIVE_OK && library.archive_entry_pathname(at->entry) != NULL;
    uselocale(old);
    at->count++;
    if (result == ARCHIVE_EOF)
        at->entry = NULL;
    return named || result == ARCHIVE_EOF || fail(at, error);
}

static bool read_data(cursor *at, uint8_t *bytes, size_t length, size_t *got, platter_error *error)
{
    const la_ssize_t count = library.archive_read_data(at->archive, bytes, length);
    *got = (size_t)MAX(count, 0);
    return count >= 0 || fail(at, error);
}

/* The image in an archive. */

typedef struct {
    input base;
    cursor at;
} member_input;

/* 0 for what is no file of the user's, 2 for a name like an image's, else 1. */
static int rank(struct archive_entry *entry)
{
    static const char *const endings[] = {".img", ".iso", ".wic", ".raw",    ".vhd",
                                          ".ima", ".dd",  ".hdd", ".sdcard", ".simg"};
    const char *name = platter_text_last_name(library.archive_entry_pathname(entry));
    if ((library.archive_entry_mode(entry) & AE_IFMT) != AE_IFREG || *name == '.')
        return 0;
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        const char *found = strcasestr(name, endings[i]),
                   *rest = found != NULL ? found + strlen(endings[i]) : NULL;
        if (rest != NULL &&
            (*rest == '\0' || (*rest == '.' && platter_codec_named(rest + 1) != NULL)))
            return 2;
    }
    return 1;
}

static bool no_one_image(platter_error *error)
{
    return platter_fail(
        error,
        _("this archive does not hold exactly one image; 'platter flash --mode files' copies its files to a new volume"));
}

static bool read_image(input *self, uint8_t *bytes, size_t length, size_t *got,
                       platter_error *error)
{
    cursor *at = &((member_input *)self)->at;
    if (!read_data(at, bytes, length, got, error))
        return false;
    while (*got == 0 && at->entry != NULL)
        if (!advance(at, error) ||
            (at->entry != NULL && rank(at->entry) == 2 && !no_one_image(error)))
            return false;
    return *got != 0 || platter_input_drain(self->below, error);
}

static void close_image(input *self)
{
    stop(&((member_input *)self)->at);
}

bool platter_input_member(input **top, platter_error *error)
{
    input *from = *top;
    const char *kind = platter_input_is_tar(from) ? "tar" : "zip";
    member_input *state = platter_input_push(top, sizeof *state, error);
    size_t counts[3] = {0};
    if (state == NULL)
        return false;
    cursor *at = &state->at;
    state->base.read = read_image;
    state->base.close = close_image;
    /* What can be listed first may have its only file under any name. */
    bool ok = start(at, from, kind, error);
    while (ok && from->disk != NULL && (ok = advance(at, error)) && at->entry != NULL)
        counts[rank(at->entry)]++;
    const int wanted = counts[2] == 0 && counts[1] == 1 ? 1 : 2;
    ok = ok && (from->disk == NULL ||
                ((counts[wanted] == 1 || no_one_image(error)) && start(at, from, kind, error)));
    while (ok && (ok = advance(at, error) && (at->entry != NULL || no_one_image(error))) &&
           rank(at->entry) != wanted)
        ;
    if (ok && library.archive_entry_size_is_set(at->entry))
        state->base.size_bytes = (uint64_t)library.archive_entry_size(at->entry);
    return ok;
}

/* All its files. Going back means starting again, so they are best read in order. */

typedef struct {
    platter_supplier base;
    const platter_archive *archive;
    platter_disk *file;
    input *top;
    cursor at;
    uint64_t offset;       /* in the entry at hand */
    uint64_t cached_place; /* of a small file, which links may ask for again; 0 if none */
    uint8_t cache[CACHED_BYTES];
} serial_reader;

static bool restart(serial_reader *state, platter_error *error)
{
    const platter_container *other;
    stop(&state->at);
    platter_input_close(state->top);
    state->top = NULL;
    if (!platter_input_disk(&state->top, state->file, error) ||
        !platter_input_unpack(&state->top, &other, error) ||
        !platter_input_peek(state->top, PLATTER_ISO_DESCRIPTORS_AT + 6, error))
        return false;
    const char *kind = other != NULL && strcmp(other->name, "zip") == 0 ? "zip"
                       : platter_input_is_tar(state->top)               ? "tar"
                       : memcmp(state->top->ahead + PLATTER_ISO_DESCRIPTORS_AT + 1, "CD001", 5) == 0
                           ? "ISO 9660"
                           : NULL;
    platter_iso iso;
    if (kind == NULL)
        return platter_fail(error, _("this is a file, not a folder, an ISO, a tar or a zip"));
    if (*kind == 'I' && state->top->disk != NULL && platter_iso_read(state->file, &iso) &&
        iso.size_bytes > state->file->size_bytes)
        return platter_codec_fail(kind, NULL, error);
    return start(&state->at, state->top, kind, error);
}

static bool read_exactly(serial_reader *state, uint8_t *bytes, size_t length, platter_error *error)
{
    for (size_t done = 0, got; done < length; done += got, state->offset += got)
        if (!read_data(&state->at, bytes + done, length - done, &got, error) ||
            (got == 0 && !platter_codec_fail(state->at.kind, NULL, error)))
            return false;
    return true;
}

static bool read_part(serial_reader *state, const platter_member *member, uint64_t offset,
                      uint8_t *bytes, size_t length, platter_error *error)
{
    cursor *at = &state->at;
    size_t got;
    state->cached_place = 0;
    if ((at->archive == NULL || at->count > member->place ||
         (at->count == member->place && state->offset > offset)) &&
        !restart(state, error))
        return false;
    for (; at->count < member->place; state->offset = 0)
        if (!advance(at, error) ||
            (at->entry == NULL && !platter_codec_fail(at->kind, NULL, error)))
            return false;
    while (state->offset < offset)
        if (!read_exactly(state, state->cache, (size_t)MIN(CACHED_BYTES, offset - state->offset),
                          error))
            return false;
    /* Only reading past its end makes the library check a file's CRC. */
    return read_exactly(state, bytes, length, error) &&
           (state->offset < member->size_bytes || read_data(at, &(uint8_t){0}, 1, &got, error));
}

static bool read_member(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                        size_t length, platter_error *error)
{
    serial_reader *state = (serial_reader *)self;
    const platter_member *member = &state->archive->members.items[item];
    const bool small = member->size_bytes <= CACHED_BYTES;
    if (!(small ? state->cached_place == member->place ||
                      read_part(state, member, 0, state->cache, (size_t)member->size_bytes, error)
                : read_part(state, member, offset, bytes, length, error))) {
        stop(&state->at);
        return false;
    }
    if (small) {
        state->cached_place = member->place;
        memcpy(bytes, state->cache + offset, length);
    }
    return true;
}

static void close_reader(void *self)
{
    serial_reader *state = (serial_reader *)self;
    stop(&state->at);
    platter_input_close(state->top);
    free(state);
}

static bool add_entry(platter_archive *archive, const cursor *at, platter_error *error)
{
    struct archive_entry *entry = at->entry;
    const mode_t mode = library.archive_entry_mode(entry), type = mode & AE_IFMT;
    const char *hard = library.archive_entry_hardlink(entry),
               *soft = library.archive_entry_symlink(entry),
               *path = library.archive_entry_pathname(entry);
    char decoded[3 * 1024 + 1];
    platter_codepage page;
    /* A zip that does not say otherwise has its names in the code page of the IBM PC. */
    if (*at->kind == 'z' && strlen(path) <= 1024 && !platter_text_check(path, error) &&
        platter_codepage_load(&page, 437, error)) {
        platter_codepage_decode(&page, (const uint8_t *)path, strlen(path), decoded);
        path = decoded;
    }
    platter_member *member = platter_archive_add(archive, path, error);
    if (member == NULL)
        return false;
    member->place = at->count;
    member->is_folder = type == AE_IFDIR;
    member->is_read_only = (mode & 0222) == 0 && *at->kind != 'I';
    member->size_bytes = (uint64_t)library.archive_entry_size(entry);
    member->modified = library.archive_entry_mtime(entry);
    if (hard != NULL || type == AE_IFLNK) {
        char *link = NULL;
        member->link = asprintf(&link, "%s%s", hard != NULL ? "/" : "",
                                hard != NULL   ? hard
                                : soft != NULL ? soft
                                               : ".") >= 0
                           ? link
                           : NULL;
        return member->link != NULL || platter_fail_memory(error);
    }
    if (type == AE_IFREG || member->is_folder)
        return library.archive_entry_size_is_set(entry) || member->is_folder ||
               platter_codec_fail(at->kind, NULL, error);
    platter_error_set(
        error,
        _("this is a device node, a pipe or a socket; only files and folders can be copied"));
    return platter_fail_in(error, "%s", path);
}

bool platter_archive_list_serial(platter_archive *archive, platter_disk *file, platter_error *error)
{
    serial_reader *state = malloc(sizeof *state);
    if (state == NULL)
        return platter_fail_memory(error);
    memset(state, 0, offsetof(serial_reader, cache));
    state->base = (platter_supplier){read_member, close_reader};
    state->archive = archive;
    state->file = file;
    archive->reader = &state->base;
    bool ok = restart(state, error);
    while (ok && (ok = advance(&state->at, error)) && state->at.entry != NULL) {
        const locale_t old = uselocale(state->at.utf8);
        ok = add_entry(archive, &state->at, error);
        uselocale(old);
    }
    /* A tar ends in zeros, and the library does not miss them. */
    uint8_t last[PLATTER_SECTOR_MIN];
    if (ok && *state->at.kind == 't' && state->top->disk != NULL)
        ok = platter_disk_read(file, file->size_bytes - sizeof last, last, sizeof last, error) &&
             (all_zero(last, sizeof last) || platter_codec_fail("tar", NULL, error));
    return ok && platter_input_drain(state->top, error);
}
#else
bool platter_input_member(input **top, platter_error *error)
{
    (void)top;
    return platter_library_lack("libarchive-dev", error);
}

bool platter_archive_list_serial(platter_archive *archive, platter_disk *file, platter_error *error)
{
    (void)archive;
    (void)file;
    platter_library_lack("libarchive-dev", error);
    return platter_fail_in(error, _("this is a file, not a folder"));
}
#endif
