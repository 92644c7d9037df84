/* The files of an archive that is read from start to end. Going back means starting again, so they
 * are best read in order. */
#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/text.h"
#include "platter/source/iso.h"
#include "source/archive/cursor.h"
#include "source/archive/names.h"
#include "source/archive/reader.h"
#include "source/packing.h"

enum { CACHED_BYTES = 4 << 20 };

typedef struct {
    platter_supplier base;
    const platter_archive *archive;
    platter_disk *file;
    input *top;
    const char *kind;
    cursor *at;
    uint64_t place, offset; /* of the entry at hand, and in it */
    uint64_t cached_place;  /* of a small file, which links may ask for again; 0 if none */
    uint8_t cache[CACHED_BYTES];
} serial_reader;

static void stop(serial_reader *state)
{
    platter_cursor_close(state->at);
    platter_input_close(state->top);
    state->at = NULL;
    state->top = NULL;
    state->place = 0;
}

static bool restart(serial_reader *state, platter_error *error)
{
    packing found;
    stop(state);
    if (!platter_input_disk(&state->top, state->file, error) ||
        !platter_packing_decode_all(&state->top, state->archive->name, &found, error) ||
        !platter_input_peek(state->top, PLATTER_ISO_DESCRIPTORS_AT + 6, error))
        return false;
    if (found.kind == PACKING_FOREIGN)
        return platter_packing_refuse(&found, error);
    const char *kind = found.kind == PACKING_ARCHIVE ? found.name
                       : memcmp(state->top->ahead + PLATTER_ISO_DESCRIPTORS_AT + 1, "CD001", 5) == 0
                           ? "ISO 9660"
                           : NULL;
    platter_iso iso;
    if (kind == NULL)
        return platter_input_check_start(state->top, error) &&
               platter_fail(error, _("this is a file, not a folder, an ISO, a tar, a zip or a 7z"));
    if (*kind == 'I' && state->top->disk != NULL && platter_iso_read(state->file, &iso) &&
        iso.size_bytes > state->file->size_bytes)
        return platter_codec_fail(kind, NULL, error);
    state->kind = kind;
    return (state->at = platter_cursor_open(state->top, kind, error)) != NULL;
}

static bool read_exactly(serial_reader *state, uint8_t *bytes, size_t length, platter_error *error)
{
    for (size_t done = 0, got; done < length; done += got, state->offset += got)
        if (!platter_cursor_read(state->at, bytes + done, length - done, &got, error) ||
            (got == 0 && !platter_codec_fail(state->kind, NULL, error)))
            return false;
    return true;
}

static bool read_part(serial_reader *state, const platter_member *member, uint64_t offset,
                      uint8_t *bytes, size_t length, platter_error *error)
{
    const cursor_entry *entry;
    size_t got;
    state->cached_place = 0;
    if ((state->at == NULL || state->place > member->place ||
         (state->place == member->place && state->offset > offset)) &&
        !restart(state, error))
        return false;
    for (; state->place < member->place; state->place++, state->offset = 0)
        if (!platter_cursor_next(state->at, &entry, error) ||
            (entry == NULL && !platter_codec_fail(state->kind, NULL, error)))
            return false;
    while (state->offset < offset)
        if (!read_exactly(state, state->cache, (size_t)MIN(CACHED_BYTES, offset - state->offset),
                          error))
            return false;
    /* Only reading past its end makes the library check a file's CRC. */
    return read_exactly(state, bytes, length, error) &&
           (state->offset < member->size_bytes ||
            platter_cursor_read(state->at, &(uint8_t){0}, 1, &got, error));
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
        stop(state);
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
    stop(state);
    free(state);
}

static bool add_entry(platter_archive *archive, const char *kind, const name_reader *names,
                      const cursor_entry *entry, platter_error *error)
{
    char decoded[PLATTER_MEMBER_PATH_BYTES];
    const zip_entry *listed = platter_names_listed(names, entry);
    if (entry->path == NULL)
        return platter_fail(error, _("the name of entry %ju is not the UTF-8 that it claims to be"),
                            entry->place);
    const char *path = platter_names_decode(names, entry, entry->path, decoded);
    platter_member *member = platter_archive_add(archive, path, error);
    if (member == NULL)
        return false;
    member->place = entry->place;
    member->is_folder = entry->type == ENTRY_FOLDER || (entry->size_bytes == 0 && listed != NULL &&
                                                        *platter_text_last_name(path) == '\0');
    member->is_hard_link = entry->type == ENTRY_HARD_LINK;
    member->attributes =
        entry->is_read_only && !member->is_folder && *kind != 'I' ? PLATTER_READ_ONLY : 0;
    if (listed != NULL)
        member->attributes |= listed->attributes;
    member->size_bytes = entry->type == ENTRY_FILE ? entry->size_bytes : 0;
    member->modified = entry->modified;
    if (entry->type == ENTRY_HARD_LINK || entry->type == ENTRY_SOFT_LINK) {
        char *link = NULL;
        if (asprintf(&link, "%s%s", entry->type == ENTRY_HARD_LINK ? "/" : "",
                     platter_names_decode(names, entry, entry->link, decoded)) < 0)
            return platter_fail_memory(error);
        member->link = link;
    }
    if (entry->type != ENTRY_SPECIAL)
        return member->size_bytes != PLATTER_SIZE_UNKNOWN || platter_codec_fail(kind, NULL, error);
    platter_error_set(
        error,
        _("this is a device node, a pipe or a socket; only files and folders can be copied"));
    return platter_fail_in(error, "%s", path);
}

static int compare_paths(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

/* A 7z lists no file twice, but libarchive composes its names, and two may then be one. */
static bool check_distinct(const platter_archive *archive, platter_error *error)
{
    const char **paths = calloc(archive->members.count + 1, sizeof *paths);
    size_t count = 0;
    bool ok = paths != NULL || platter_fail_memory(error);
    for (size_t i = 0; ok && i < archive->members.count; i++)
        if (!archive->members.items[i].is_folder)
            paths[count++] = archive->members.items[i].path;
    platter_list_sort(paths, count, sizeof *paths, compare_paths);
    for (size_t i = 1; ok && i < count; i++)
        ok = strcmp(paths[i - 1], paths[i]) != 0 ||
             platter_fail(error,
                          _("it has %s twice, perhaps in two Unicode spellings; unpack it first"),
                          paths[i]);
    free(paths);
    return ok;
}

bool platter_archive_list_serial(platter_archive *archive, platter_disk *file, platter_error *error)
{
    const cursor_entry *entry;
    serial_reader *state = malloc(sizeof *state);
    if (state == NULL)
        return platter_fail_memory(error);
    memset(state, 0, offsetof(serial_reader, cache));
    state->base = (platter_supplier){read_member, close_reader};
    state->archive = archive;
    state->file = file;
    archive->reader = &state->base;
    name_reader names = {0};
    bool ok = restart(state, error) &&
              platter_names_start(&names, state->top, state->kind, archive->codepage, error);
    while (ok && (ok = platter_cursor_next(state->at, &entry, error)) && entry != NULL)
        ok = add_entry(archive, state->kind, &names, entry, error);
    free(names.directory.items);
    /* A tar ends in zeros, and the library does not miss them. */
    uint8_t last[PLATTER_SECTOR_MIN];
    if (ok && *state->kind == 't' && state->top->disk != NULL)
        ok = platter_disk_read(file, file->size_bytes - sizeof last, last, sizeof last, error) &&
             (all_zero(last, sizeof last) || platter_codec_fail("tar", NULL, error));
    ok = ok && (*state->kind != '7' || check_distinct(archive, error)) &&
         platter_input_drain(state->top, error);
    platter_input_note_trailing(state->top, archive->name, &archive->notes);
    stop(state);
    return ok;
}
