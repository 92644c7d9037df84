/* Cutting an input into a stream's pieces, on a thread that runs ahead of their taker. */
#ifndef PLATTER_SOURCE_PIECES_H
#define PLATTER_SOURCE_PIECES_H

#include "platter/base/progress.h"
#include "source/bmap.h"
#include "source/input.h"

typedef struct cutter cutter;

/* `map` may be NULL. The input is the thread's until the cutter is closed, which sets `*stop`. */
cutter *platter_cutter_start(input *from, const block_map *map, _Atomic bool *stop,
                             platter_error *error);
/* The last piece, which has no length, has the input's exact size as its offset. While it waits,
 * the watcher may ask to stop. */
bool platter_cutter_next(cutter *state, const platter_watcher *watcher, platter_piece *piece,
                         platter_error *error);
/* Accepts NULL. */
void platter_cutter_close(cutter *state);

#endif
