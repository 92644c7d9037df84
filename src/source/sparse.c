/* Android's sparse images: a header, and then chunks of data, of one repeated word, or of nothing.
 */
#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "source/input.h"

enum { FILE_HEADER = 28, CHUNK_HEADER = 12 };
enum { RAW = 0xCAC1, FILL = 0xCAC2, DONT_CARE = 0xCAC3, CRC = 0xCAC4 };
static const char name[] = "Android sparse";

typedef struct {
    input base;
    uint32_t block_bytes, chunks_left, chunk_header_bytes, whole_crc, crc;
    uint64_t left; /* of the chunk at hand */
    bool is_raw;
    uint8_t word[4];
} sparse_input;

static bool damaged(platter_error *error)
{
    return platter_codec_fail(name, _("a checksum or a header is wrong"), error);
}

/* Reads `length` bytes, and passes over `more`. */
static bool take(input *from, uint8_t *bytes, size_t length, size_t more, platter_error *error)
{
    uint8_t spare;
    size_t got;
    if (!platter_input_read(from, bytes, length, &got, error))
        return false;
    if (got < length)
        return platter_codec_fail(name, NULL, error);
    for (; more > 0; more--)
        if (!take(from, &spare, 1, 0, error))
            return false;
    return true;
}

static bool next_chunk(sparse_input *state, platter_error *error)
{
    input *self = &state->base;
    uint8_t header[CHUNK_HEADER];
    if (!take(self->below, header, sizeof header, state->chunk_header_bytes - sizeof header, error))
        return false;
    const uint16_t kind = get16(header);
    state->chunks_left--;
    state->left = kind == CRC ? 0 : (uint64_t)get32(header + 4) * state->block_bytes;
    state->is_raw = kind == RAW;
    memset(state->word, 0, sizeof state->word);
    const uint64_t body = state->is_raw ? state->left : kind == DONT_CARE ? 0 : sizeof state->word;
    if (kind < RAW || kind > CRC || state->left > self->size_bytes - self->offset ||
        get32(header + 8) != state->chunk_header_bytes + body)
        return damaged(error);
    return state->is_raw || (take(self->below, state->word, (size_t)body, 0, error) &&
                             (kind != CRC || get32(state->word) == state->crc || damaged(error)));
}

static bool read_sparse(input *self, uint8_t *bytes, size_t length, size_t *got,
                        platter_error *error)
{
    sparse_input *state = (sparse_input *)self;
    while (state->left == 0 && state->chunks_left > 0)
        if (!next_chunk(state, error))
            return false;
    *got = (size_t)MIN(length, state->left);
    if (*got == 0)
        return ((self->offset == self->size_bytes &&
                 (state->whole_crc == 0 || state->whole_crc == state->crc)) ||
                damaged(error)) &&
               platter_input_drain(self->below, error);
    if (state->is_raw && !take(self->below, bytes, *got, 0, error))
        return false;
    for (size_t i = 0; !state->is_raw && i < *got; i++)
        bytes[i] = state->word[(self->offset + i) % 4];
    state->crc = platter_checksum_crc32_more(state->crc, bytes, *got);
    state->left -= *got;
    return true;
}

static uint64_t pass_sparse(input *self, uint64_t most, bool any)
{
    sparse_input *state = (sparse_input *)self;
    const uint64_t count = state->is_raw || get32(state->word) != 0
                               ? 0
                               : round_down(MIN(most, state->left), PLATTER_SECTOR_MIN);
    (void)any;
    state->crc = platter_checksum_crc32_zeros(state->crc, count);
    state->left -= count;
    return count;
}

bool platter_input_sparse(input **top, platter_error *error)
{
    uint8_t header[FILE_HEADER];
    sparse_input *state = platter_input_push(top, sizeof *state, error);
    if (state == NULL || !take(state->base.below, header, sizeof header, 0, error))
        return false;
    state->base.read = read_sparse;
    state->base.pass = pass_sparse;
    state->chunk_header_bytes = get16(header + 10);
    state->block_bytes = get32(header + 12);
    state->base.size_bytes = (uint64_t)state->block_bytes * get32(header + 16);
    state->chunks_left = get32(header + 20);
    state->whole_crc = get32(header + 24);
    if (get16(header + 4) != 1 || get16(header + 8) < FILE_HEADER ||
        state->chunk_header_bytes < CHUNK_HEADER || state->block_bytes == 0 ||
        state->block_bytes % 4 != 0)
        return damaged(error);
    return take(state->base.below, header, 0, get16(header + 8) - sizeof header, error);
}
