#include "source/download.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/size.h"
#include "platter/source/iso.h"
#include "source/companion.h"
#include "source/layers.h"
#include "source/pieces.h"

enum { START_BYTES = 128 * 1024 };

struct platter_download {
    platter_stream stream;
    platter_download_options options;
    layers layers;
    int pipe_fd;
    block_map map;
    platter_spans ranges; /* of that */
    cutter *cutter;
    bool has_ended; /* once, so its size is exact */
    _Atomic bool stop;
    uint8_t start[START_BYTES];
};

static void stop_cutting(platter_download *self)
{
    platter_cutter_close(self->cutter);
    self->cutter = NULL;
}

static bool open_layers(platter_download *self, platter_error *error)
{
    stop_cutting(self);
    return platter_layers_open(&self->layers, error);
}

static bool rewind_stream(platter_stream *stream, platter_error *error)
{
    return open_layers((platter_download *)stream, error);
}

/* An ISO says how large it is. */
static bool check_whole(platter_download *self, uint64_t size_bytes, platter_error *error)
{
    platter_iso iso = {0};
    platter_disk *start = platter_disk_memory(self->start, sizeof self->start, error);
    if (start == NULL)
        return false;
    platter_iso_read(start, &iso);
    platter_disk_close(start, NULL);
    if (size_bytes == 0)
        return platter_fail(error, _("it is empty"));
    return iso.size_bytes <= size_bytes || platter_codec_fail("ISO 9660", NULL, error);
}

static bool next_piece(platter_stream *stream, platter_piece *piece, platter_error *error)
{
    platter_download *self = (platter_download *)stream;
    if (self->cutter == NULL && (self->cutter = platter_cutter_start(
                                     self->layers.top, stream->ranges != NULL ? &self->map : NULL,
                                     &self->stop, error)) == NULL)
        return false;
    if (!platter_cutter_next(self->cutter, &self->options.watcher, piece, error))
        return false;
    if (piece->length != 0)
        return true;
    if (stream->size_bytes != PLATTER_SIZE_UNKNOWN && stream->size_bytes != piece->offset &&
        !(self->layers.may_have_footer &&
          stream->size_bytes - piece->offset <= PLATTER_VHD_FOOTER_BYTES))
        return platter_fail(error, _("the file changed size while it was being read"));
    stream->size_bytes = piece->offset;
    self->has_ended = true;
    platter_layers_finish(&self->layers);
    return platter_proof_conclude(&self->layers.proof, error) &&
           check_whole(self, stream->size_bytes, error);
}

bool platter_download_is_pipe(const char *path)
{
    struct stat status;
    return strcmp(path, "-") == 0 || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode));
}

static bool open_source(platter_download *self, const char *path, platter_error *error)
{
    platter_stream *stream = &self->stream;
    if (!platter_download_is_pipe(path)) {
        if ((self->layers.file =
                 platter_disk_open(path, &(platter_open_options){.raw = true}, error)) == NULL)
            return false;
    } else if (strcmp(path, "-") == 0 && isatty(STDIN_FILENO)) {
        return platter_fail(error, _("it is a terminal, and no image comes from there"));
    } else if ((self->pipe_fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                                       : open(path, O_RDONLY | O_CLOEXEC)) < 0) {
        return platter_fail(error, "%s", strerror(errno));
    } else if (!platter_input_pipe(&self->layers.pipe, self->pipe_fd, &self->stop, error)) {
        return false;
    }
    if ((self->layers.file != NULL &&
         !platter_proof_read_file(&self->layers.proof, self->layers.file, false,
                                  &self->options.watcher, error)) ||
        !open_layers(self, error) || !platter_input_peek(self->layers.top, START_BYTES, error))
        return false;
    stream->rewind = self->layers.file != NULL ? rewind_stream : NULL;
    stream->start = memcpy(self->start, self->layers.top->ahead, START_BYTES);
    stream->start_length = START_BYTES;
    stream->size_bytes =
        self->layers.top->ended ? self->layers.top->offset : self->layers.top->size_bytes;
    if (self->options.bmap_path != NULL && stream->size_bytes == PLATTER_SIZE_UNKNOWN)
        stream->size_bytes = self->map.image_bytes;
    if (self->options.bmap_path != NULL && stream->size_bytes != self->map.image_bytes)
        return platter_fail(error, _("it has %ju bytes, and the block map is for %ju"),
                            stream->size_bytes, self->map.image_bytes);
    return check_whole(self, stream->size_bytes, error);
}

static bool load_map(platter_download *self, const char *path, platter_error *error)
{
    bool is_signed;
    char *text = platter_companion_load(path, &is_signed, error);
    const bool ok = text != NULL && (platter_bmap_parse(text, &self->map, error) ||
                                     platter_fail_in(error, "%s", path));
    free(text);
    if (ok && is_signed)
        platter_notes_add(&self->layers.notes, PLATTER_NOTE_FACT,
                          _("The signature on %s was not checked; gpg --verify does that."), path);
    for (const bmap_range *range = self->map.ranges.items; range < PLATTER_END(&self->map.ranges);
         range++)
        platter_spans_add(&self->ranges, range->start, round_up(range->end, PLATTER_SECTOR_MIN));
    self->stream.ranges = &self->ranges;
    return ok && (!self->ranges.incomplete || platter_fail_memory(error));
}

bool platter_download_keep_to(platter_download *download, const platter_spans *ranges,
                              platter_error *error)
{
    block_map *map = &download->map;
    map->image_bytes = download->stream.size_bytes;
    for (const platter_span *span = ranges->items; span < PLATTER_END(ranges); span++) {
        bmap_range *range = PLATTER_APPEND(&map->ranges);
        if (range == NULL)
            return platter_fail_memory(error);
        *range = (bmap_range){span->start, MIN(span->end, map->image_bytes), ""};
    }
    platter_spans_join(&download->ranges, ranges);
    download->stream.ranges = &download->ranges;
    return !download->ranges.incomplete || platter_fail_memory(error);
}

/* Reads it all, and unless `fd` is -1 writes it there. */
static bool read_through(platter_download *self, int fd, platter_error *error)
{
    platter_piece piece;
    do {
        if (!next_piece(&self->stream, &piece, error)) {
            error->kind =
                error->kind == PLATTER_ERROR_FAILED ? PLATTER_ERROR_BAD_SOURCE : error->kind;
            return platter_fail_in(error, "%s", self->stream.name);
        }
        if (fd >= 0 && !(piece.length == 0 ? ftruncate(fd, (off_t)piece.offset) == 0
                                           : piece.bytes == NULL ||
                                                 platter_io_write(fd, piece.offset, piece.bytes,
                                                                  (size_t)piece.length)))
            return platter_io_fail_scratch(0, 0, error);
        if (!platter_watcher_tell(&self->options.watcher, PLATTER_PHASE_READING, piece.done,
                                  piece.total, error))
            return false;
    } while (piece.length != 0);
    return true;
}

/* Before anything is written, unless it comes from a pipe. */
static bool prove(platter_download *self, platter_error *error)
{
    const proof *wanted = &self->layers.proof;
    if (!wanted->is_pending || (self->layers.file == NULL && wanted->sums.digits != 0))
        return true;
    if (wanted->sums.digits == 0 || self->layers.top->disk != NULL)
        return platter_proof_conclude(wanted, error) ||
               platter_fail_in(error, "%s", self->stream.name);
    return read_through(self, -1, error) && open_layers(self, error);
}

platter_download *platter_download_open(const char *path, const platter_download_options *options,
                                        platter_error *error)
{
    platter_download *self = calloc(1, sizeof *self);
    if (self == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    self->stream = (platter_stream){.name = strcmp(path, "-") == 0 ? _("standard input") : path,
                                    .next = next_piece};
    self->options = *options;
    self->layers = (layers){.options = &self->options, .path = path, .name = self->stream.name};
    self->pipe_fd = -1;
    if ((options->bmap_path == NULL || load_map(self, options->bmap_path, error)) &&
        (options->checksum == NULL ||
         platter_proof_start(&self->layers.proof, options->checksum, options->only_sha256, path,
                             &self->layers.notes, error)) &&
        (open_source(self, path, error) || platter_fail_in(error, "%s", self->stream.name)) &&
        prove(self, error))
        return self;
    platter_download_close(self);
    return NULL;
}

void platter_download_close(void *download)
{
    platter_download *self = download;
    if (self == NULL)
        return;
    stop_cutting(self);
    platter_layers_close(&self->layers);
    if (self->pipe_fd >= 0)
        close(self->pipe_fd);
    platter_sums_free(&self->layers.proof.sums);
    platter_notes_free(&self->layers.notes);
    free(self->map.ranges.items);
    platter_spans_free(&self->ranges);
    free(self);
}

platter_stream *platter_download_stream(platter_download *download)
{
    return &download->stream;
}

void platter_download_take_notes(platter_download *download, platter_notes *notes)
{
    platter_notes_join(notes, &download->layers.notes);
    platter_notes_free(&download->layers.notes);
}

platter_disk *platter_download_plain(const platter_download *download)
{
    return download->layers.top->disk;
}

const uint8_t *platter_download_look(platter_download *download, size_t *length, bool *is_all,
                                     platter_error *error)
{
    input *top = download->layers.top;
    if (!platter_input_peek(top, download->layers.file != NULL ? *length : START_BYTES, error)) {
        platter_error_prefix(error, "%s", download->stream.name);
        return NULL;
    }
    *length = top->ahead_end;
    *is_all = top->ended;
    return top->ahead;
}

bool platter_download_spool(platter_download *download, platter_error *error)
{
    if (platter_download_plain(download) != NULL)
        return true;
    const int fd = platter_io_scratch(error);
    const bool filled = fd >= 0 && read_through(download, fd, error);
    platter_error later;
    if (filled) {
        download->stream.rewind = rewind_stream;
        stop_cutting(download);
        return platter_layers_adopt(&download->layers, fd, !download->options.as_it_is, error);
    }
    if (fd >= 0)
        close(fd);
    if (download->layers.file == NULL || !open_layers(download, &later))
        error->kind = error->kind == PLATTER_ERROR_FAILED ? PLATTER_ERROR_BAD_SOURCE : error->kind;
    return false;
}

bool platter_download_substitute(platter_download *download, platter_disk *disk,
                                 platter_error *error)
{
    download->layers.substitute = disk;
    download->layers.is_raw = true;
    download->stream.size_bytes = disk->size_bytes;
    memset(download->start, 0, sizeof download->start);
    return open_layers(download, error) &&
           platter_disk_read(disk, 0, download->start,
                             (size_t)MIN(sizeof download->start, disk->size_bytes), error);
}

static bool may_have_footer(const platter_download *download)
{
    return download->layers.may_have_footer && !download->has_ended;
}

/* Most images have an even number of sectors, and are not worth unpacking twice. */
static bool seems_to_have_footer(const platter_download *self)
{
    return may_have_footer(self) &&
           (self->stream.size_bytes % KIB != 0 || platter_layers_name_vhd(&self->layers));
}

bool platter_download_measure(platter_download *download, bool exactly, platter_error *error)
{
    return (download->stream.size_bytes != PLATTER_SIZE_UNKNOWN &&
            !(exactly ? may_have_footer(download) : seems_to_have_footer(download))) ||
           (download->layers.file == NULL
                ? platter_download_spool(download, error)
                : read_through(download, -1, error) && open_layers(download, error));
}
