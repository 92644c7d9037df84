/* xz, through liblzma. */
#include "source/codec/codec.h"

#include "base/bytes.h"
#include "base/common.h"
#include "base/library.h"
#include "base/parallel.h"

#ifdef PLATTER_HAVE_LIBLZMA
#include <lzma.h>

/* clang-format off */
#define FUNCTIONS(X) X(lzma_stream_decoder_mt) X(lzma_stream_encoder_mt) X(lzma_code) X(lzma_end) \
    X(lzma_physmem) X(lzma_file_info_decoder) X(lzma_index_uncompressed_size) X(lzma_index_end)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

static bool load(platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    return platter_library_load("liblzma.so.5", "liblzma5", symbols, error);
}

typedef struct {
    codec_state base;
    lzma_stream stream;
} xz_state;

static bool step(codec_state *self, codec_flow *flow, platter_error *error)
{
    lzma_stream *stream = &((xz_state *)self)->stream;
    stream->next_in = flow->in;
    stream->avail_in = flow->in_length;
    stream->next_out = flow->out;
    stream->avail_out = flow->out_length;
    const lzma_ret result = library.lzma_code(stream, flow->finish ? LZMA_FINISH : LZMA_RUN);
    platter_codec_advance(flow, stream->avail_in, stream->avail_out);
    flow->whole = result == LZMA_STREAM_END;
    if (result == LZMA_MEM_ERROR)
        return platter_fail_memory(error);
    return result == LZMA_OK || flow->whole ||
           platter_codec_fail(
               "xz", result == LZMA_BUF_ERROR ? NULL : _("a checksum or a header is wrong"), error);
}

static void close_codec(codec_state *self)
{
    library.lzma_end(&((xz_state *)self)->stream);
    free(self);
}

static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    if (!load(error))
        return NULL;
    xz_state *state = calloc(1, sizeof *state);
    if (state != NULL) {
        state->base = (codec_state){step, close_codec};
        const lzma_mt options = {.flags =
                                     packs ? 0 : LZMA_CONCATENATED | LZMA_TELL_UNSUPPORTED_CHECK,
                                 .threads = platter_parallel_cores(),
                                 .preset = 3,
                                 .check = LZMA_CHECK_CRC64,
                                 .memlimit_threading = library.lzma_physmem() / 4,
                                 .memlimit_stop = UINT64_MAX};
        (void)size_bytes;
        if ((packs ? library.lzma_stream_encoder_mt
                   : library.lzma_stream_decoder_mt)(&state->stream, &options) == LZMA_OK)
            return &state->base;
        close_codec(&state->base);
    }
    platter_error_memory(error);
    return NULL;
}

/* The indexes at the ends of its streams tell. */
static bool measure(platter_disk *file, uint64_t *size_bytes, platter_error *error)
{
    lzma_stream stream = LZMA_STREAM_INIT;
    lzma_index *index = NULL;
    uint8_t block[8 * KIB];
    bool ok = true;
    if (!load(error))
        return false;
    lzma_ret result = library.lzma_file_info_decoder(&stream, &index, 32 * MIB, file->size_bytes);
    for (uint64_t at = 0; ok && (result == LZMA_OK || result == LZMA_SEEK_NEEDED);) {
        at = result == LZMA_SEEK_NEEDED ? stream.seek_pos : at;
        if (result == LZMA_SEEK_NEEDED || stream.avail_in == 0) {
            stream.next_in = block;
            stream.avail_in = (size_t)MIN(sizeof block, file->size_bytes - at);
            ok = platter_disk_read(file, at, block, stream.avail_in, error);
            at += stream.avail_in;
        }
        result = ok ? library.lzma_code(&stream, LZMA_RUN) : LZMA_PROG_ERROR;
    }
    if (result == LZMA_STREAM_END)
        *size_bytes = library.lzma_index_uncompressed_size(index);
    library.lzma_index_end(index, NULL);
    library.lzma_end(&stream);
    return ok && (result == LZMA_STREAM_END || result == LZMA_MEMLIMIT_ERROR ||
                  platter_codec_fail("xz", NULL, error));
}

const codec platter_xz = {"xz", "xz", open_codec, measure};
#else
static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    (void)packs;
    (void)size_bytes;
    platter_library_lack("liblzma-dev", error);
    return NULL;
}

const codec platter_xz = {"xz", "xz", open_codec, NULL};
#endif
