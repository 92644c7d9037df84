/* xz and its forerunner lzma, through liblzma. */
#include "source/codec/codec.h"

#include "base/bytes.h"
#include "base/common.h"
#include "base/library.h"
#include "base/parallel.h"

#ifdef PLATTER_HAVE_LIBLZMA
#include <lzma.h>

/* Before 5.4 it decodes on one core only. */
#if LZMA_VERSION >= 50040002
#define DECODER(X) X(lzma_stream_decoder_mt)
#else
#define DECODER(X) X(lzma_stream_decoder)
#endif

/* clang-format off */
#define FUNCTIONS(X) DECODER(X) X(lzma_stream_encoder_mt) X(lzma_code) X(lzma_end) X(lzma_physmem) \
    X(lzma_stream_footer_decode) X(lzma_index_buffer_decode) X(lzma_index_stream_size) \
    X(lzma_index_uncompressed_size) X(lzma_index_end) X(lzma_alone_decoder)
/* clang-format on */
static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} library;

static bool load(platter_error *error)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    return platter_library_load(PLATTER_HAVE_LIBLZMA, NULL, symbols, error);
}

typedef struct {
    codec_state base;
    lzma_stream stream;
    const char *name;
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
               ((xz_state *)self)->name,
               result == LZMA_BUF_ERROR ? NULL : _("a checksum or a header is wrong"), error);
}

static void close_codec(codec_state *self)
{
    library.lzma_end(&((xz_state *)self)->stream);
    free(self);
}

static lzma_ret start(lzma_stream *stream, bool packs)
{
    lzma_mt options = {.threads = platter_parallel_cores(), .preset = 3, .check = LZMA_CHECK_CRC64};
    if (packs)
        return library.lzma_stream_encoder_mt(stream, &options);
    options.flags = LZMA_CONCATENATED | LZMA_TELL_UNSUPPORTED_CHECK;
#if LZMA_VERSION >= 50040002
    options.memlimit_threading = library.lzma_physmem() / 4;
    options.memlimit_stop = UINT64_MAX;
    return library.lzma_stream_decoder_mt(stream, &options);
#else
    return library.lzma_stream_decoder(stream, UINT64_MAX, options.flags);
#endif
}

static codec_state *open_kind(const codec *kind, bool packs, platter_error *error)
{
    if (!load(error))
        return NULL;
    xz_state *state = calloc(1, sizeof *state);
    if (state != NULL) {
        state->base = (codec_state){step, close_codec};
        state->name = kind->name;
        if ((kind == &platter_lzma ? library.lzma_alone_decoder(&state->stream, UINT64_MAX)
                                   : start(&state->stream, packs)) == LZMA_OK)
            return &state->base;
        close_codec(&state->base);
    }
    platter_error_memory(error);
    return NULL;
}

static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    (void)size_bytes;
    return open_kind(&platter_xz, packs, error);
}

static codec_state *open_lzma(bool packs, uint64_t size_bytes, platter_error *error)
{
    (void)size_bytes;
    return open_kind(&platter_lzma, packs, error);
}

/* Zeros may follow a stream, four at a time. */
static bool skip_padding(platter_disk *file, uint64_t *end, platter_error *error)
{
    uint8_t block[4 * KIB];
    for (size_t length = 0; length == 0 && *end >= 4;) {
        length = (size_t)MIN(sizeof block, round_down(*end, 4));
        if (!platter_disk_read(file, *end - length, block, length, error))
            return false;
        for (; length > 0 && get32(block + length - 4) == 0; length -= 4)
            *end -= 4;
    }
    return true;
}

/* Of the stream that ends here. It stays NULL if it is too large to be worth reading. */
static bool read_index(platter_disk *file, uint64_t end, lzma_index **index, platter_error *error)
{
    uint8_t footer[LZMA_STREAM_HEADER_SIZE];
    lzma_stream_flags flags;
    uint64_t limit = 32 * MIB;
    size_t used = 0;
    if (end < sizeof footer)
        return platter_codec_fail("xz", NULL, error);
    end -= sizeof footer;
    if (!platter_disk_read(file, end, footer, sizeof footer, error))
        return false;
    if (library.lzma_stream_footer_decode(&flags, footer) != LZMA_OK || flags.backward_size > end)
        return platter_fail(
            error,
            _("the xz data is cut short, or other bytes follow it; the download may not have finished"));
    if (flags.backward_size > limit)
        return true;
    const size_t length = (size_t)flags.backward_size;
    uint8_t *bytes = malloc(length);
    bool ok = bytes != NULL ? platter_disk_read(file, end - length, bytes, length, error)
                            : platter_fail_memory(error);
    if (ok) {
        const lzma_ret result =
            library.lzma_index_buffer_decode(index, &limit, NULL, bytes, &used, length);
        ok = result == LZMA_OK || result == LZMA_MEMLIMIT_ERROR ||
             platter_codec_fail("xz", NULL, error);
    }
    free(bytes);
    return ok;
}

/* The indexes at the ends of its streams tell. */
static bool measure(platter_disk *file, uint64_t *size_bytes, platter_error *error)
{
    uint64_t sum = 0;
    if (!load(error))
        return false;
    for (uint64_t end = file->size_bytes; end > 0;) {
        lzma_index *index = NULL;
        if (!skip_padding(file, &end, error) || !read_index(file, end, &index, error))
            return false;
        if (index == NULL)
            return true;
        const uint64_t packed = library.lzma_index_stream_size(index),
                       unpacked = library.lzma_index_uncompressed_size(index);
        library.lzma_index_end(index, NULL);
        if (packed > end || unpacked > INT64_MAX - sum)
            return platter_codec_fail("xz", NULL, error);
        end -= packed;
        sum += unpacked;
    }
    *size_bytes = sum;
    return true;
}

const codec platter_xz = {"xz", "xz", open_codec, measure, NULL};
const codec platter_lzma = {"lzma", "lzma", open_lzma, NULL, NULL};
#else
static codec_state *open_codec(bool packs, uint64_t size_bytes, platter_error *error)
{
    (void)packs;
    (void)size_bytes;
    platter_library_lack("liblzma-dev", error);
    return NULL;
}

const codec platter_xz = {"xz", "xz", open_codec, NULL, NULL};
const codec platter_lzma = {"lzma", "lzma", open_codec, NULL, NULL};
#endif

static bool starts_to_decode(const uint8_t *head, size_t length)
{
    uint8_t out[4 * KIB];
    platter_error ignored;
    codec_flow flow = {.in = head, .in_length = length, .out = out, .out_length = sizeof out};
    codec_state *state = platter_lzma.open(false, 0, &ignored);
    const bool ok =
        state != NULL && state->step(state, &flow, &ignored) && flow.out_length < sizeof out;
    if (state != NULL)
        state->close(state);
    return ok;
}

/* It has no magic number: one byte of properties, the sizes of its dictionary and its contents, and
 * then data that starts with a zero. */
bool platter_lzma_recognise(const uint8_t *head, size_t length)
{
    enum { USUAL_PROPERTIES = 0x5D, MOST_PROPERTIES = 224, HEADER_BYTES = 13 };
    if (length <= HEADER_BYTES + 4)
        return false;
    const uint32_t dictionary = get32(head + 1);
    const uint64_t size = get64(head + 5);
    if (head[0] > MOST_PROPERTIES || dictionary < 4 * KIB || dictionary > 1536 * MIB || size == 0 ||
        (size >= TIB && size != UINT64_MAX) || head[HEADER_BYTES] != 0 ||
        all_zero(head + HEADER_BYTES, MIN(length - HEADER_BYTES, 64)))
        return false;
    return (head[0] == USUAL_PROPERTIES && dictionary % (4 * KIB) == 0) ||
           starts_to_decode(head, length);
}
