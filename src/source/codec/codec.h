/* Compression, either way. Each library is behind one file of this folder. */
#ifndef PLATTER_SOURCE_CODEC_H
#define PLATTER_SOURCE_CODEC_H

#include "disk/disk.h"
#include "disk/stream.h"

/* A step moves both windows on by what it took and gave. */
typedef struct {
    const uint8_t *in;
    size_t in_length;
    uint8_t *out;
    size_t out_length;
    bool finish; /* no more will come in */
    bool whole;  /* set by a step: all so far makes complete streams, with their checksums right */
} codec_flow;

typedef struct codec_state codec_state;
struct codec_state {
    bool (*step)(codec_state *self, codec_flow *flow, platter_error *error);
    void (*close)(codec_state *self);
};

enum { CODEC_MAGIC_BYTES = 3 };

typedef struct {
    const char *name, *ending;
    /* With `packs`, `size_bytes` will come in. */
    codec_state *(*open)(bool packs, uint64_t size_bytes, platter_error *error);
    /* Optional: the unpacked size, if the file tells it. Fails on one that is cut short. */
    bool (*measure)(platter_disk *file, uint64_t *size_bytes, platter_error *error);
    const char *magic; /* of a stream, where the usual program lets other bytes follow the last */
} codec;

extern const codec platter_xz, platter_zstd, platter_gzip, platter_bzip2;
extern const codec platter_lzma; /* it only unpacks */

bool platter_lzma_recognise(const uint8_t *head, size_t length);

/* By either of its first two members, in any letter case; NULL if there is none. */
const codec *platter_codec_named(const char *name);
void platter_codec_advance(codec_flow *flow, size_t in_left, size_t out_left);
/* Fails, saying that the data is damaged, or with a NULL `detail` cut short. */
bool platter_codec_fail(const char *name, const char *detail, platter_error *error);

#endif
