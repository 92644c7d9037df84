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

struct platter_output {
    char path[PATH_MAX], interim[PATH_MAX + 32];
    int fd;
    bool named;         /* as `interim` */
    uint64_t offset;    /* in the file */
    codec_state *codec; /* or NULL */
    uint8_t packed[256 * KIB], zeros[256 * KIB];
};

bool platter_output_check_name(const char *path, platter_error *error)
{
    static const char *const others[] = {".zip", ".7z", ".lz4", ".lzma", ".tar", ".tgz", ".rar"};
    const char *dot = strrchr(path, '.');
    struct stat status;
    if (strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode)))
        return platter_fail(error, _("%s is not a regular file"), path);
    for (size_t i = 0; dot != NULL && i < COUNT_OF(others); i++)
        if (platter_text_same(dot, others[i]))
            return platter_fail(
                error,
                _("platter does not write %s files; end the name in .img, .vhd, .zst, .xz, .gz or .bz2"),
                dot);
    return platter_container_check_name(path, error);
}

/* A file without a name vanishes however we end. Not every file system has those. */
static bool create_file(platter_output *out, mode_t mode)
{
    out->fd = platter_file_open_unnamed(out->path, mode);
    out->named = out->fd < 0 &&
                 (out->fd = open(out->interim, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode)) >= 0;
    return out->fd >= 0;
}

platter_output *platter_output_open(const char *path, uint64_t size_bytes, platter_error *error)
{
    const char *dot = strrchr(path, '.');
    const codec *kind = dot != NULL ? platter_codec_named(dot + 1) : NULL;
    struct stat old = {.st_mode = 0666};
    platter_output *out = calloc(1, sizeof *out);
    if (out == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    if (stat(path, &old) != 0 || realpath(path, out->path) == NULL)
        snprintf(out->path, sizeof out->path, "%s", path);
    snprintf(out->interim, sizeof out->interim, "%s.%d.part", out->path, (int)getpid());
    if (!create_file(out, old.st_mode & 0666))
        platter_error_errno(error, _("cannot write %s"), path);
    else if (kind == NULL || (out->codec = kind->open(true, size_bytes, error)) != NULL)
        return out;
    platter_output_close(out);
    return NULL;
}

static bool put(platter_output *out, const uint8_t *bytes, size_t length, platter_error *error)
{
    out->offset += length;
    return platter_io_write(out->fd, out->offset - length, bytes, length) ||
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

bool platter_output_write(platter_output *out, const uint8_t *bytes, size_t length,
                          platter_error *error)
{
    const size_t step = out->codec != NULL ? sizeof out->zeros : bytes != NULL ? 64 * KIB : length;
    bool ok = true;
    for (size_t done = 0; ok && done < length; done += step) {
        const size_t part = MIN(step, length - done);
        if (out->codec != NULL)
            ok = pack(
                out,
                (codec_flow){.in = bytes != NULL ? bytes + done : out->zeros, .in_length = part},
                error);
        else if (bytes != NULL && !all_zero(bytes + done, part))
            ok = put(out, bytes + done, part, error);
        else
            out->offset += part;
    }
    return ok;
}

bool platter_output_finish(platter_output *out, uint64_t *file_bytes, platter_error *error)
{
    if (out->codec != NULL && !pack(out, (codec_flow){.in = out->zeros, .finish = true}, error))
        return false;
    *file_bytes = out->offset;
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
    if (out != NULL && out->fd >= 0) {
        close(out->fd);
        if (out->named)
            unlink(out->interim);
    }
    free(out);
}
