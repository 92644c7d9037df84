/* zstd, through libzstd. */
#include "source/codec/codec.h"

#include "base/bytes.h"
#include "base/common.h"
#include "base/library.h"
#include "base/parallel.h"

#ifdef PLATTER_HAVE_LIBZSTD
#include <zstd.h>

/* clang-format off */
#define FUNCTIONS(X) X(ZSTD_createDCtx) X(ZSTD_freeDCtx) X(ZSTD_DCtx_setParameter) \
    X(ZSTD_decompressStream) X(ZSTD_createCCtx) X(ZSTD_freeCCtx) X(ZSTD_CCtx_setParameter) \
    X(ZSTD_CCtx_setPledgedSrcSize) X(ZSTD_compressStream2) X(ZSTD_isError) X(ZSTD_getErrorName) \
    X(ZSTD_getFrameContentSize)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

static bool load(platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    return platter_library_load(PLATTER_HAVE_LIBZSTD, NULL, symbols, error);
}

typedef struct {
    codec_state base;
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
} zstd_state;

static bool step(codec_state *self, codec_flow *flow, platter_error *error)
{
    const zstd_state *state = (zstd_state *)self;
    ZSTD_inBuffer in = {flow->in, flow->in_length, 0};
    ZSTD_outBuffer out = {flow->out, flow->out_length, 0};
    const size_t result =
        state->packer != NULL
            ? library.ZSTD_compressStream2(state->packer, &out, &in,
                                           flow->finish ? ZSTD_e_end : ZSTD_e_continue)
            : library.ZSTD_decompressStream(state->unpacker, &out, &in);
    platter_codec_advance(flow, in.size - in.pos, out.size - out.pos);
    flow->whole = result == 0 && (state->packer == NULL || flow->finish);
    return !library.ZSTD_isError(result) ||
           platter_codec_fail("zstd", library.ZSTD_getErrorName(result), error);
}

static void close_codec(codec_state *self)
{
    library.ZSTD_freeCCtx(((zstd_state *)self)->packer);
    library.ZSTD_freeDCtx(((zstd_state *)self)->unpacker);
    free(self);
}

static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    if (!load(error))
        return NULL;
    zstd_state *state = calloc(1, sizeof *state);
    if (state != NULL) {
        state->base = (codec_state){step, close_codec};
        if (packs && (state->packer = library.ZSTD_createCCtx()) != NULL) {
            /* A library without threads refuses the workers, and does the work alone. */
            library.ZSTD_CCtx_setParameter(state->packer, ZSTD_c_nbWorkers,
                                           (int)platter_parallel_cores());
            library.ZSTD_CCtx_setParameter(state->packer, ZSTD_c_checksumFlag, 1);
            library.ZSTD_CCtx_setPledgedSrcSize(state->packer, size_bytes);
            return &state->base;
        }
        if (!packs && (state->unpacker = library.ZSTD_createDCtx()) != NULL) {
            /* For what zstd --long makes. */
            library.ZSTD_DCtx_setParameter(state->unpacker, ZSTD_d_windowLogMax,
                                           sizeof(size_t) > 4 ? 31 : 30);
            return &state->base;
        }
        close_codec(&state->base);
    }
    platter_error_memory(error);
    return NULL;
}

/* Goes past a frame's header, its blocks and its checksum. */
static bool pass_frame(platter_disk *file, uint8_t flags, uint64_t *at, platter_error *error)
{
    const bool single = (flags & 0x20) != 0;
    uint8_t block[4] = {0};
    *at += 5U + !single + (1U << (flags & 3)) / 2 + (flags >> 6 != 0 ? 1U << (flags >> 6) : single);
    while ((block[0] & 1) == 0) {
        if (*at + 3 > file->size_bytes)
            return platter_codec_fail("zstd", NULL, error);
        if (!platter_disk_read(file, *at, block, 3, error))
            return false;
        *at += 3 + ((block[0] >> 1 & 3) == 1 ? 1 : get32(block) >> 3);
    }
    *at += (flags & 4) != 0 ? 4 : 0;
    return true;
}

/* Each frame tells its own size, unless it was made from a pipe. */
static bool measure(platter_disk *file, uint64_t *size_bytes, platter_error *error)
{
    uint64_t at = 0, sum = 0;
    if (!load(error))
        return false;
    while (at < file->size_bytes) {
        uint8_t head[18] = {0};
        if (!platter_disk_read(file, at, head, (size_t)MIN(sizeof head, file->size_bytes - at),
                               error))
            return false;
        const uint64_t size = library.ZSTD_getFrameContentSize(head, sizeof head);
        if (size == ZSTD_CONTENTSIZE_ERROR)
            return platter_codec_fail("zstd", _("a checksum or a header is wrong"), error);
        sum = size > PLATTER_SIZE_UNKNOWN - sum ? PLATTER_SIZE_UNKNOWN : sum + size;
        if (get32(head) != ZSTD_MAGICNUMBER)
            at += 8 + (uint64_t)get32(head + 4);
        else if (!pass_frame(file, head[4], &at, error))
            return false;
    }
    *size_bytes = sum;
    return at == file->size_bytes || platter_codec_fail("zstd", NULL, error);
}

const codec platter_zstd = {"zstd", "zst", open_codec, measure, NULL};
#else
static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    (void)packs;
    (void)size_bytes;
    platter_library_lack("libzstd-dev", error);
    return NULL;
}

const codec platter_zstd = {"zstd", "zst", open_codec, NULL, NULL};
#endif
