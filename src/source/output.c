#include "source/output.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/container.h"
#include "disk/file.h"
#include "platter/base/io.h"
#include "platter/base/text.h"
#include "source/codec/codec.h"

/* Every format may be several members in a row, so this much of zeros is compressed only once. */
#define BLANK_BYTES (16 * MIB)

struct platter_output {
    char path[PATH_MAX], interim[PATH_MAX + 32];
    int fd;
    bool is_stream;                /* standard output, which gets every byte in order */
    bool named;                    /* as `interim` */
    uint64_t offset;               /* in the file */
    const codec *kind;             /* or NULL */
    codec_state *codec;            /* of the member at hand, or NULL */
    uint64_t position, size_bytes; /* in the image */
    platter_spans blanks;          /* of that, where copies of `blank` stand */
    uint8_t *blank;                /* a member of BLANK_BYTES zeros, once there has been one */
    size_t blank_length;
    uint8_t packed[256 * KIB], zeros[256 * KIB];
};

static const codec *codec_of(const char *path)
{
    const char *dot = strrchr(platter_text_last_name(path), '.');
    const codec *kind = dot != NULL ? platter_codec_named(dot + 1) : NULL;
    return kind != platter_codec_named("lzma") ? kind : NULL; /* which is only read */
}

const char *platter_output_plain_name(const char *path, char plain[PATH_MAX])
{
    snprintf(plain, PATH_MAX, "%s", path);
    if (codec_of(plain) != NULL)
        *strrchr(plain, '.') = '\0';
    return plain;
}

static bool promises_other_format(const char *plain)
{
    static const char *const endings[] = {
        "zip",  "zipx", "7z",       "rar",  "cab",  "arj", "lzh",   "lha",  "cpio", "tar",
        "tgz",  "txz",  "tbz",      "tbz2", "tzst", "tlz", "lz4",   "lzma", "lz",   "lzip",
        "lzo",  "lzop", "lrz",      "z",    "bz",   "bz3", "br",    "sz",   "dmg",  "sparseimage",
        "simg", "wim",  "esd",      "ffu",  "ova",  "ovf", "avhdx", "vpc",  "e01",  "aff",
        "chd",  "imz",  "squashfs", "sqfs", "bmap", "gpg", "pgp",   "age"};
    const char *dot = strrchr(plain, '.');
    for (size_t i = 0; dot != NULL && i < COUNT_OF(endings); i++)
        if (platter_text_same(dot + 1, endings[i]))
            return true;
    return codec_of(plain) != NULL;
}

bool platter_output_check_name(const char *path, platter_error *error)
{
    char plain[PATH_MAX];
    struct stat status;
    if (strcmp(path, "-") == 0)
        return !isatty(STDOUT_FILENO) ||
               platter_fail(error, _("standard output is a terminal; pipe it, or name a file"));
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return platter_fail(error, _("%s is not a regular file"), path);
    if (promises_other_format(platter_output_plain_name(path, plain)))
        return platter_fail(
            error,
            _("platter does not write %s files; end the name in .img, .vhd, .zst, .xz, .gz or .bz2"),
            path + (strrchr(plain, '.') - plain));
    return platter_container_check_name(plain, error);
}

/* A file without a name vanishes however we end. Not every file system has those. */
static bool create_file(platter_output *out, mode_t mode)
{
    out->fd = platter_file_open_unnamed(out->path, mode);
    out->named = out->fd < 0 &&
                 (out->fd = open(out->interim, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode)) >= 0;
    return out->fd >= 0;
}

static void find_blanks(platter_output *out, const platter_spans *data)
{
    platter_spans gaps = platter_spans_copy(PLATTER_ONE_SPAN(0, out->size_bytes));
    platter_spans_subtract(&gaps, data);
    for (const platter_span *gap = gaps.items; !gaps.incomplete && gap < PLATTER_END(&gaps); gap++)
        if (gap->start > 0 && gap->end - gap->start >= 2 * BLANK_BYTES)
            platter_spans_add(&out->blanks, gap->start,
                              gap->start + round_down(gap->end - gap->start, BLANK_BYTES));
    platter_spans_free(&gaps);
}

/* Of the member that has the next byte. */
static uint64_t member_end(const platter_output *out)
{
    const size_t index = platter_spans_seek(&out->blanks, out->position);
    if (index == out->blanks.count)
        return out->size_bytes;
    const uint64_t start = out->blanks.items[index].start;
    return start > out->position ? start : start + round_up(out->position - start + 1, BLANK_BYTES);
}

static bool start_member(platter_output *out, platter_error *error)
{
    return (out->codec = out->kind->open(true, member_end(out) - out->position, error)) != NULL;
}

platter_output *platter_output_open(const char *path, uint64_t size_bytes,
                                    const platter_spans *data, platter_error *error)
{
    const codec *kind = codec_of(path);
    struct stat old = {.st_mode = 0666};
    platter_output *out = calloc(1, sizeof *out);
    if (out == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    if (strcmp(path, "-") == 0) {
        snprintf(out->path, sizeof out->path, "%s", _("standard output"));
        out->is_stream = true;
        out->fd = STDOUT_FILENO;
        return out;
    }
    if (stat(path, &old) != 0 || realpath(path, out->path) == NULL)
        snprintf(out->path, sizeof out->path, "%s", path);
    snprintf(out->interim, sizeof out->interim, "%s.%d.part", out->path, (int)getpid());
    out->kind = kind;
    out->size_bytes = size_bytes;
    if (data != NULL)
        find_blanks(out, data);
    if (!create_file(out, old.st_mode & 0666))
        platter_error_errno(error, _("cannot write %s"), path);
    else if (kind == NULL || start_member(out, error))
        return out;
    platter_output_close(out);
    return NULL;
}

static bool put(platter_output *out, const uint8_t *bytes, size_t length, platter_error *error)
{
    out->offset += length;
    return platter_io_write(out->fd, out->is_stream ? PLATTER_IO_STREAM : out->offset - length,
                            bytes, length) ||
           platter_fail_errno(error, _("cannot write %s"), out->path);
}

static bool pack(platter_output *out, codec_flow flow, platter_error *error)
{
    while (flow.finish ? !flow.whole : flow.in_length > 0) {
        flow.out = out->packed;
        flow.out_length = sizeof out->packed;
        if (!out->codec->step(out->codec, &flow, error) ||
            !put(out, out->packed, sizeof out->packed - flow.out_length, error))
            return false;
    }
    return true;
}

static bool end_member(platter_output *out, platter_error *error)
{
    const bool ok = pack(out, (codec_flow){.in = out->zeros, .finish = true}, error);
    out->codec->close(out->codec);
    out->codec = NULL;
    return ok;
}

static bool put_blank(platter_output *out, platter_error *error)
{
    const uint64_t start = out->offset;
    if (out->blank != NULL)
        return put(out, out->blank, out->blank_length, error);
    bool ok = start_member(out, error);
    for (uint64_t done = 0; ok && done < BLANK_BYTES; done += sizeof out->zeros)
        ok = pack(out, (codec_flow){.in = out->zeros, .in_length = sizeof out->zeros}, error);
    if (!ok || !end_member(out, error))
        return false;
    out->blank_length = (size_t)(out->offset - start);
    return ((out->blank = malloc(out->blank_length)) != NULL || platter_fail_memory(error)) &&
           (platter_io_read(out->fd, start, out->blank, out->blank_length) ==
                (ssize_t)out->blank_length ||
            platter_fail_errno(error, _("cannot read %s"), out->path));
}

static bool write_packed(platter_output *out, const uint8_t *bytes, size_t length,
                         platter_error *error)
{
    bool ok = true;
    for (size_t done = 0, part; ok && done < length; done += part, out->position += part) {
        const uint64_t rest = member_end(out) - out->position;
        const bool is_blank = platter_spans_touch(&out->blanks, out->position, out->position + 1);
        part = (size_t)MIN(is_blank ? rest : MIN(rest, sizeof out->zeros), length - done);
        if (rest == 0)
            return platter_fail(error, _("the file changed size while it was being read"));
        if (is_blank)
            ok = rest != BLANK_BYTES || put_blank(out, error);
        else
            ok = (out->codec != NULL || start_member(out, error)) &&
                 pack(out,
                      (codec_flow){.in = bytes != NULL ? bytes + done : out->zeros,
                                   .in_length = part},
                      error) &&
                 (part < rest || end_member(out, error));
    }
    return ok;
}

bool platter_output_write(platter_output *out, const uint8_t *bytes, size_t length,
                          platter_error *error)
{
    const size_t step = bytes != NULL || out->is_stream ? 64 * KIB : length;
    bool ok = true;
    if (out->kind != NULL)
        return write_packed(out, bytes, length, error);
    for (size_t done = 0; ok && done < length; done += step) {
        const size_t part = MIN(step, length - done);
        if (out->is_stream || (bytes != NULL && !all_zero(bytes + done, part)))
            ok = put(out, bytes != NULL ? bytes + done : out->zeros, part, error);
        else
            out->offset += part;
    }
    return ok;
}

const char *platter_output_spare_old(platter_output *out)
{
    const size_t length = MIN(strlen(out->path), sizeof out->path - 32);
    struct stat status;
    for (unsigned number = 1;
         !out->is_stream && stat(out->path, &status) == 0 && status.st_size > 0; number++)
        snprintf(out->path + length, sizeof out->path - length, ".incomplete-%u", number);
    return out->path;
}

bool platter_output_finish(platter_output *out, uint64_t *file_bytes, platter_error *error)
{
    if (out->codec != NULL && !end_member(out, error))
        return false;
    *file_bytes = out->offset;
    if (out->is_stream) /* a pipe cannot be flushed */
        return fsync(out->fd) == 0 || errno == EINVAL || errno == EROFS ||
               platter_fail_errno(error, _("cannot write %s"), out->path);
    if (ftruncate(out->fd, (off_t)out->offset) != 0 || fsync(out->fd) != 0 ||
        !(out->named = out->named || platter_file_link(out->fd, out->interim)) ||
        rename(out->interim, out->path) != 0)
        return platter_fail_errno(error, _("cannot write %s"), out->path);
    const int result = close(out->fd);
    out->fd = -1;
    return (result == 0 || platter_fail_errno(error, _("cannot write %s"), out->path)) &&
           platter_file_sync_parent(out->path, error);
}

void platter_output_close(platter_output *out)
{
    if (out != NULL && out->codec != NULL)
        out->codec->close(out->codec);
    if (out != NULL && out->fd >= 0 && !out->is_stream) {
        close(out->fd);
        if (out->named)
            unlink(out->interim);
    }
    if (out != NULL) {
        platter_spans_free(&out->blanks);
        free(out->blank);
    }
    free(out);
}
