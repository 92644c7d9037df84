/* The input that holds back the last sector of what is read in order, and drops it if it is a fixed
 * VHD's footer. */
#include "base/bytes.h"
#include "base/common.h"
#include "source/packing.h"

enum { HELD_BYTES = PLATTER_VHD_FOOTER_BYTES };

typedef struct {
    input base;
    uint8_t held[HELD_BYTES];
    size_t held_length;
    bool is_at_end; /* below */
} footer_input;

static bool judge_end(footer_input *state, platter_error *error)
{
    const uint64_t size = state->base.below->offset;
    const size_t length = platter_container_footer_bytes(size);
    uint8_t footer[HELD_BYTES] = {0};
    bool is_footer = false;
    state->is_at_end = true;
    if (size <= HELD_BYTES)
        return true;
    if (platter_packing_is_dmg_trailer(state->held))
        return platter_packing_refuse(&(packing){.name = "dmg"}, error);
    memcpy(footer, state->held + HELD_BYTES - length, length);
    if (!platter_container_check_footer(footer, &is_footer, error))
        return false;
    state->held_length -= is_footer ? length : 0;
    return true;
}

static bool read_on(input *self, uint8_t *bytes, size_t length, size_t *got, platter_error *error)
{
    footer_input *state = (footer_input *)self;
    uint8_t last[HELD_BYTES];
    *got = 0;
    if (!state->is_at_end && !(platter_input_read(self->below, bytes, length, got, error) &&
                               (*got > 0 || judge_end(state, error))))
        return false;
    /* As many bytes come out of the front of the held ones as go in at their back. */
    const size_t added = MIN(*got, HELD_BYTES),
                 given = state->is_at_end ? MIN(length, state->held_length) : added;
    memcpy(last, bytes + *got - added, added);
    memmove(bytes + added, bytes, *got - added);
    memcpy(bytes, state->held, given);
    memmove(state->held, state->held + given, state->held_length - given);
    memcpy(state->held + state->held_length - given, last, added);
    state->held_length -= given - added;
    *got += given - added;
    return true;
}

static uint64_t pass_zeros(input *self, uint64_t most, bool any)
{
    const footer_input *state = (footer_input *)self;
    (void)any;
    return !state->is_at_end && all_zero(state->held, state->held_length)
               ? platter_input_pass(self->below, most, false)
               : 0;
}

bool platter_input_footer(input **top, platter_error *error)
{
    footer_input *state = platter_input_push(top, sizeof *state, error);
    if (state == NULL)
        return false;
    state->base.read = read_on;
    state->base.pass = pass_zeros;
    state->base.size_bytes = state->base.below->size_bytes;
    return platter_input_read(state->base.below, state->held, HELD_BYTES, &state->held_length,
                              error);
}
