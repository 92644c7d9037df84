/* The input that unpacks a compression. */
#include "base/bytes.h"
#include "base/common.h"
#include "source/input.h"

typedef struct {
    input base;
    const codec *kind;
    codec_state *codec;
    codec_flow flow;
    uint8_t packed[256 * KIB];
} decoder;

/* Makes at least so many bytes wait in the flow, unless the input ends first. */
static bool refill(decoder *state, size_t least, platter_error *error)
{
    codec_flow *flow = &state->flow;
    size_t got = 0;
    if (flow->in_length >= least || flow->finish)
        return true;
    if (flow->in_length > 0)
        memmove(state->packed, flow->in, flow->in_length);
    flow->in = state->packed;
    if (!platter_input_read(state->base.below, state->packed + flow->in_length,
                            sizeof state->packed - flow->in_length, &got, error))
        return false;
    flow->in_length += got;
    flow->finish = flow->in_length == 0;
    return true;
}

/* One wrong byte in the magic number of the next stream must not pass for the end of the image. */
static bool resembles_stream(const decoder *state)
{
    size_t alike = 0;
    for (size_t i = 0; i < MIN(CODEC_MAGIC_BYTES, state->flow.in_length); i++)
        alike += state->flow.in[i] == (uint8_t)state->kind->magic[i];
    return alike >= MIN(CODEC_MAGIC_BYTES - 1, state->flow.in_length);
}

/* After a stream: passes over zeros, and over all the rest unless another stream follows. */
static bool seek_stream(decoder *state, platter_error *error)
{
    codec_flow *flow = &state->flow;
    uint64_t zeros = 0;
    for (; refill(state, CODEC_MAGIC_BYTES, error); zeros++) {
        if (flow->finish || (*flow->in != 0 && resembles_stream(state)))
            return true;
        if (*flow->in != 0) {
            input *below = state->base.below;
            const uint64_t taken = platter_input_position(below) - flow->in_length - zeros;
            flow->in_length = 0;
            flow->finish = true;
            if (!platter_input_drain(below, error))
                return false;
            state->base.trailing_bytes = below->offset - taken;
            return true;
        }
        platter_codec_advance(flow, flow->in_length - 1, flow->out_length);
    }
    return false;
}

static bool read_decoded(input *self, uint8_t *bytes, size_t length, size_t *got,
                         platter_error *error)
{
    decoder *state = (decoder *)self;
    codec_flow *flow = &state->flow;
    flow->out = bytes;
    flow->out_length = length;
    /* Some libraries need two calls without progress before they say why. */
    for (int idle = 0; flow->out_length == length; idle += flow->finish) {
        if (!(flow->whole && state->kind->magic != NULL ? seek_stream(state, error)
                                                        : refill(state, 1, error)))
            return false;
        if (flow->finish && flow->whole)
            break;
        if (idle > 2)
            return platter_codec_fail(state->kind->name, NULL, error);
        const size_t waiting = flow->in_length;
        if (!state->codec->step(state->codec, flow, error))
            return false;
        /* lzma has one stream, and takes nothing after that. Only padding may follow. */
        if (!flow->whole || flow->in_length != waiting || flow->out_length != length)
            continue;
        if (!all_zero(flow->in, waiting))
            return platter_fail(error, _("the %s data is damaged, or other bytes follow it"),
                                state->kind->name);
        flow->in_length = 0;
    }
    *got = length - flow->out_length;
    return true;
}

static void close_decoder(input *self)
{
    codec_state *state = ((decoder *)self)->codec;
    if (state != NULL)
        state->close(state);
}

bool platter_input_decode(input **top, const codec *kind, platter_error *error)
{
    platter_disk *file = (*top)->disk;
    decoder *state = platter_input_push(top, sizeof *state, error);
    if (state == NULL)
        return false;
    state->base.read = read_decoded;
    state->base.close = close_decoder;
    state->kind = kind;
    return (state->codec = kind->open(false, 0, error)) != NULL &&
           (file == NULL || kind->measure == NULL ||
            kind->measure(file, &state->base.size_bytes, error));
}
