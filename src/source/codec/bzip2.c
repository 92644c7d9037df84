/* bzip2, through libbz2. */
#include "source/codec/codec.h"

#include "base/bytes.h"
#include "base/common.h"
#include "base/library.h"

#ifdef PLATTER_HAVE_BZIP2
#include <bzlib.h>

/* clang-format off */
#define FUNCTIONS(X) X(BZ2_bzDecompressInit) X(BZ2_bzDecompress) X(BZ2_bzDecompressEnd) \
    X(BZ2_bzCompressInit) X(BZ2_bzCompress) X(BZ2_bzCompressEnd)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

static bool load(platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    return platter_library_load(PLATTER_HAVE_BZIP2, "libbz2-1.0", symbols, error);
}

typedef struct {
    codec_state base;
    bz_stream stream;
    bool packs;
} bzip2_state;

static bool step(codec_state *self, codec_flow *flow, platter_error *error)
{
    bzip2_state *state = (bzip2_state *)self;
    bz_stream *stream = &state->stream;
    /* Another stream follows. */
    if (flow->whole && (library.BZ2_bzDecompressEnd(stream) != BZ_OK ||
                        library.BZ2_bzDecompressInit(stream, 0, 0) != BZ_OK))
        return platter_fail_memory(error);
    memcpy(&stream->next_in, &flow->in, sizeof flow->in); /* it only lacks the const */
    stream->avail_in = (unsigned)flow->in_length;
    stream->next_out = (char *)flow->out;
    stream->avail_out = (unsigned)flow->out_length;
    const int result = state->packs
                           ? library.BZ2_bzCompress(stream, flow->finish ? BZ_FINISH : BZ_RUN)
                           : library.BZ2_bzDecompress(stream);
    platter_codec_advance(flow, stream->avail_in, stream->avail_out);
    flow->whole = result == BZ_STREAM_END;
    return result >= 0 || platter_codec_fail("bzip2", _("a checksum or a header is wrong"), error);
}

static void close_codec(codec_state *self)
{
    bzip2_state *state = (bzip2_state *)self;
    (state->packs ? library.BZ2_bzCompressEnd : library.BZ2_bzDecompressEnd)(&state->stream);
    free(self);
}

static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    if (!load(error))
        return NULL;
    bzip2_state *state = calloc(1, sizeof *state);
    if (state != NULL) {
        state->base = (codec_state){step, close_codec};
        state->packs = packs;
        (void)size_bytes;
        if ((packs ? library.BZ2_bzCompressInit(&state->stream, 9, 0, 0)
                   : library.BZ2_bzDecompressInit(&state->stream, 0, 0)) == BZ_OK)
            return &state->base;
        close_codec(&state->base);
    }
    platter_error_memory(error);
    return NULL;
}

const codec platter_bzip2 = {"bzip2", "bz2", open_codec, NULL, "BZh"};
#else
static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    (void)packs;
    (void)size_bytes;
    platter_library_lack("libbz2-dev", error);
    return NULL;
}

const codec platter_bzip2 = {"bzip2", "bz2", open_codec, NULL, "BZh"};
#endif
