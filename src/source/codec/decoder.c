/* The input that unpacks a compression. */
#include "base/common.h"
#include "source/input.h"

typedef struct {
    input base;
    const char *name;
    codec_state *codec;
    codec_flow flow;
    uint8_t packed[256 * KIB];
} decoder;

static bool read_decoded(input *self, uint8_t *bytes, size_t length, size_t *got,
                         platter_error *error)
{
    decoder *state = (decoder *)self;
    codec_flow *flow = &state->flow;
    flow->out = bytes;
    flow->out_length = length;
    /* Some libraries need two calls without progress before they say why. */
    for (int idle = 0; flow->out_length == length; idle += flow->finish) {
        if (flow->in_length == 0 && !flow->finish) {
            flow->in = state->packed;
            if (!platter_input_read(self->below, state->packed, sizeof state->packed,
                                    &flow->in_length, error))
                return false;
            flow->finish = flow->in_length == 0;
        }
        if (flow->finish && flow->whole)
            break;
        if (idle > 2)
            return platter_codec_fail(state->name, NULL, error);
        if (!state->codec->step(state->codec, flow, error))
            return false;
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
    state->name = kind->name;
    return (state->codec = kind->open(false, 0, error)) != NULL &&
           (file == NULL || kind->measure == NULL ||
            kind->measure(file, &state->base.size_bytes, error));
}
