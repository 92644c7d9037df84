/* Contents that can be read only from start to end, such as a compressed image's. */
#ifndef PLATTER_STREAM_H
#define PLATTER_STREAM_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"
#include "platter/base/spans.h"

#define PLATTER_SIZE_UNKNOWN UINT64_MAX
enum { PLATTER_PIECE_MAX = 4 << 20 };
/* A cheap stick writes so much in the time that it takes to skip to another place. */
#define PLATTER_SKIP_BYTES (UINT64_C(240) << 10)

/* Pieces come in order, on multiples of 512 bytes. What lies between two is left as it is. */
typedef struct {
    uint64_t offset;
    uint64_t length;      /* 0 at the end; at most PLATTER_PIECE_MAX unless they are zeros */
    const uint8_t *bytes; /* valid until the next piece is asked for; NULL for zeros */
    uint64_t done, total; /* how far through its source the stream is; a total of 0 is unknown */
} platter_piece;

typedef struct platter_stream platter_stream;
struct platter_stream {
    const char *name;
    uint64_t size_bytes;  /* may be PLATTER_SIZE_UNKNOWN until the end has been reached */
    const uint8_t *start; /* its first bytes, for looking at */
    size_t start_length;
    struct platter_disk *whole;  /* all of it, where that can be read at will; or NULL */
    const platter_spans *ranges; /* that its pieces keep to; NULL if they cover it all */
    bool is_spent;               /* set by the executor, which has read from it */
    uint64_t written_bytes;      /* set by the executor, as is */
    bool wrote_extra;            /* whether that is more than what was found to differ */
    bool (*next)(platter_stream *self, platter_piece *piece, platter_error *error);
    bool (*rewind)(platter_stream *self, platter_error *error); /* NULL if it cannot */
};

#endif
