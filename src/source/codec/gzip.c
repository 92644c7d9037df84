/* gzip, through zlib, which checks its CRC. */
#include "source/codec/codec.h"

#include "base/common.h"
#include "base/library.h"

#ifdef PLATTER_HAVE_ZLIB
#define ZLIB_CONST
#include <zlib.h>

/* clang-format off */
#define FUNCTIONS(X) X(inflateInit2_) X(inflate) X(inflateReset) X(inflateEnd) \
    X(deflateInit2_) X(deflate) X(deflateEnd)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

static bool load(platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    return platter_library_load(PLATTER_HAVE_ZLIB, "zlib1g", symbols, error);
}

enum { GZIP_WINDOW = 16 + MAX_WBITS };

typedef struct {
    codec_state base;
    z_stream stream;
    bool packs;
} gzip_state;

static bool step(codec_state *self, codec_flow *flow, platter_error *error)
{
    gzip_state *state = (gzip_state *)self;
    z_stream *stream = &state->stream;
    /* Another stream follows. */
    if (flow->whole)
        library.inflateReset(stream);
    stream->next_in = flow->in;
    stream->avail_in = (uInt)flow->in_length;
    stream->next_out = flow->out;
    stream->avail_out = (uInt)flow->out_length;
    const int result = state->packs ? library.deflate(stream, flow->finish ? Z_FINISH : Z_NO_FLUSH)
                                    : library.inflate(stream, Z_NO_FLUSH);
    platter_codec_advance(flow, stream->avail_in, stream->avail_out);
    flow->whole = result == Z_STREAM_END;
    return result == Z_OK || result == Z_BUF_ERROR || flow->whole ||
           platter_codec_fail(
               "gzip", stream->msg != NULL ? stream->msg : _("a checksum or a header is wrong"),
               error);
}

static void close_codec(codec_state *self)
{
    gzip_state *state = (gzip_state *)self;
    (state->packs ? library.deflateEnd : library.inflateEnd)(&state->stream);
    free(self);
}

static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    if (!load(error))
        return NULL;
    gzip_state *state = calloc(1, sizeof *state);
    if (state != NULL) {
        state->base = (codec_state){step, close_codec};
        state->packs = packs;
        (void)size_bytes;
        if ((packs ? library.deflateInit2_(&state->stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED,
                                           GZIP_WINDOW, 8, Z_DEFAULT_STRATEGY, ZLIB_VERSION,
                                           sizeof state->stream)
                   : library.inflateInit2_(&state->stream, GZIP_WINDOW, ZLIB_VERSION,
                                           sizeof state->stream)) == Z_OK)
            return &state->base;
        close_codec(&state->base);
    }
    platter_error_memory(error);
    return NULL;
}

const codec platter_gzip = {"gzip", "gz", open_codec, NULL, "\x1F\x8B\x08"};
#else
static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    (void)packs;
    (void)size_bytes;
    platter_library_lack("zlib1g-dev", error);
    return NULL;
}

const codec platter_gzip = {"gzip", "gz", open_codec, NULL, "\x1F\x8B\x08"};
#endif
