/* The compressions that libarchive unpacks for us. */
#include "base/common.h"
#include "source/archive/cursor.h"

typedef struct {
    input base;
    cursor *at;
    bool is_empty;
} filter_input;

static bool read_filtered(input *self, uint8_t *bytes, size_t length, size_t *got,
                          platter_error *error)
{
    const filter_input *state = (filter_input *)self;
    *got = 0;
    if (!state->is_empty && !platter_cursor_read(state->at, bytes, length, got, error))
        return false;
    return *got != 0 || platter_cursor_check_rest(state->at, error);
}

static void close_filter(input *self)
{
    platter_cursor_close(((filter_input *)self)->at);
}

bool platter_input_filter(input **top, const char *kind, platter_error *error)
{
    filter_input *state = platter_input_push(top, sizeof *state, error);
    const cursor_entry *entry;
    if (state == NULL)
        return false;
    state->base.read = read_filtered;
    state->base.close = close_filter;
    if ((state->at = platter_cursor_open(state->base.below, kind, error)) == NULL ||
        !platter_cursor_next(state->at, &entry, error))
        return false;
    state->is_empty = entry == NULL;
    return true;
}
