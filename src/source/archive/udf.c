/* The one file that knows libudfread. */
#include "base/common.h"
#include "base/library.h"
#include "source/archive/reader.h"
#include "source/codec/codec.h"

#ifdef PLATTER_HAVE_LIBUDFREAD
#include <sys/stat.h>

#include <udfread/blockinput.h>
#include <udfread/udfread.h>

#include "platter/base/text.h"

/* clang-format off */
#define FUNCTIONS(X) X(udfread_init) X(udfread_open_input) X(udfread_close) X(udfread_opendir) \
    X(udfread_readdir) X(udfread_closedir) X(udfread_file_open) X(udfread_file_close) \
    X(udfread_file_size) X(udfread_file_read) X(udfread_file_seek)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

typedef struct {
    udfread_block_input base;
    platter_disk *file;
} blocks;

typedef struct {
    platter_supplier base;
    const platter_archive *archive;
    blocks input;
    udfread *volume;
    int64_t modified; /* of the image, since the library tells no file's own time */
    const char *open_path;
    UDFFILE *open_file;
} udf_reader;

static int read_blocks(udfread_block_input *self, uint32_t lba, void *bytes, uint32_t count,
                       int flags)
{
    platter_error ignored;
    (void)flags;
    return platter_disk_read(((blocks *)self)->file, (uint64_t)lba * UDF_BLOCK_SIZE, bytes,
                             (size_t)count * UDF_BLOCK_SIZE, &ignored)
               ? (int)count
               : -1;
}

static uint32_t count_blocks(udfread_block_input *self)
{
    return (uint32_t)MIN(((blocks *)self)->file->size_bytes / UDF_BLOCK_SIZE, UINT32_MAX);
}

/* The library spells each half of a UTF-16 surrogate pair as a character of its own, as CESU-8
 * does. Joining them makes a name shorter. */
static void join_pairs(char *name)
{
    char *out = name;
    for (const char *at = name; *at != '\0';) {
        const uint8_t *bytes = (const uint8_t *)at;
        if (strnlen(at, 6) == 6 && bytes[0] == 0xED && bytes[1] >> 4 == 0xA && bytes[3] == 0xED &&
            bytes[4] >> 4 == 0xB) {
            out +=
                platter_text_encode(0x10000 + ((bytes[1] & 0xFU) << 16 | (bytes[2] & 0x3FU) << 10 |
                                               (bytes[4] & 0xFU) << 6 | (bytes[5] & 0x3FU)),
                                    out);
            at += 6;
        } else {
            *out++ = *at++;
        }
    }
    *out = '\0';
}

static const char *split_pairs(const char *path, char out[2 * PLATTER_MEMBER_PATH_BYTES])
{
    char *end = out;
    while (*path != '\0') {
        const char *start = path;
        const uint32_t character = platter_text_next(&path);
        if (path - start == 4) {
            end += platter_text_encode(0xD800 + ((character - 0x10000) >> 10), end);
            end += platter_text_encode(0xDC00 + (character & 0x3FF), end);
        } else {
            end = mempcpy(end, start, (size_t)(path - start));
        }
    }
    *end = '\0';
    return out;
}

static bool open_file(udf_reader *state, const char *path, platter_error *error)
{
    char spelt[2 * PLATTER_MEMBER_PATH_BYTES];
    if (state->open_path != path) {
        library.udfread_file_close(state->open_file);
        state->open_file = library.udfread_file_open(state->volume, split_pairs(path, spelt));
        state->open_path = path;
    }
    return state->open_file != NULL || platter_codec_fail("UDF", path, error);
}

static bool read_member(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                        size_t length, platter_error *error)
{
    udf_reader *state = (udf_reader *)self;
    const platter_member *member = &state->archive->members.items[item];
    if (!open_file(state, member->path, error))
        return false;
    ssize_t got = library.udfread_file_seek(state->open_file, (int64_t)offset, UDF_SEEK_SET) >= 0;
    for (size_t done = 0; got > 0 && done < length; done += (size_t)got)
        got = library.udfread_file_read(state->open_file, bytes + done, length - done);
    return got > 0 || platter_codec_fail("UDF", NULL, error);
}

static bool read_quietly(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                         size_t length, platter_error *error)
{
    const int saved_fd = platter_library_mute();
    const bool ok = read_member(self, item, offset, bytes, length, error);
    platter_library_unmute(saved_fd);
    return ok;
}

static void close_reader(void *self)
{
    udf_reader *state = (udf_reader *)self;
    library.udfread_file_close(state->open_file);
    library.udfread_close(state->volume);
    free(state);
}

/* Reading each file's last byte finds an image that is cut short before anything is written. */
static bool size_up(udf_reader *state, platter_member *member, platter_error *error)
{
    uint8_t last;
    if (!open_file(state, member->path, error))
        return false;
    member->size_bytes = (uint64_t)MAX(library.udfread_file_size(state->open_file), 0);
    return member->size_bytes == 0 ||
           read_member(&state->base, (uint64_t)(member - state->archive->members.items),
                       member->size_bytes - 1, &last, 1, error);
}

static bool list_folder(udf_reader *state, platter_archive *archive, const char *folder,
                        platter_error *error)
{
    char path[2 * PLATTER_MEMBER_PATH_BYTES];
    struct udfread_dirent entry;
    UDFDIR *listing =
        library.udfread_opendir(state->volume, *folder != '\0' ? split_pairs(folder, path) : "/");
    bool ok = listing != NULL || platter_codec_fail("UDF", folder, error);
    while (ok && library.udfread_readdir(listing, &entry) != NULL) {
        if (entry.d_name[strspn(entry.d_name, "./")] == '\0')
            continue;
        snprintf(path, sizeof path, "%s/%s", folder, entry.d_name);
        join_pairs(path);
        platter_member *member = platter_archive_add(archive, path, error);
        if (!(ok = member != NULL))
            break;
        member->modified = state->modified;
        member->is_folder = entry.d_type == UDF_DT_DIR;
        ok = member->is_folder ? list_folder(state, archive, member->path, error)
                               : size_up(state, member, error);
    }
    if (listing != NULL)
        library.udfread_closedir(listing);
    return ok;
}

bool platter_archive_list_udf(platter_archive *archive, platter_disk *file, platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    struct stat status = {0};
    if (!platter_library_load(PLATTER_HAVE_LIBUDFREAD, NULL, symbols, error))
        return false;
    udf_reader *state = malloc(sizeof *state);
    if (state == NULL)
        return platter_fail_memory(error);
    (void)fstat(file->fd, &status);
    *state = (udf_reader){.base = {read_quietly, close_reader},
                          .archive = archive,
                          .input = {{NULL, read_blocks, count_blocks}, file},
                          .volume = library.udfread_init(),
                          .modified = status.st_mtime};
    archive->reader = &state->base;
    const int saved_fd = platter_library_mute();
    const bool ok =
        state->volume != NULL && library.udfread_open_input(state->volume, &state->input.base) >= 0
            ? list_folder(state, archive, "", error)
            : platter_codec_fail("UDF", _("a checksum or a header is wrong"), error);
    platter_library_unmute(saved_fd);
    return ok;
}
#else
bool platter_archive_list_udf(platter_archive *archive, platter_disk *file, platter_error *error)
{
    (void)archive;
    (void)file;
    return platter_library_lack("libudfread-dev", error);
}
#endif
