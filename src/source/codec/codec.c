#include "source/codec/codec.h"

#include "base/common.h"
#include "platter/base/text.h"

const codec *platter_codec_named(const char *name)
{
    const codec *const all[] = {&platter_xz,    &platter_zstd, &platter_gzip,
                                &platter_bzip2, &platter_lzma, NULL};
    const codec *const *each = all;
    while (*each != NULL && !platter_text_same(name, (*each)->name) &&
           !platter_text_same(name, (*each)->ending))
        each++;
    return *each;
}

void platter_codec_advance(codec_flow *flow, size_t in_left, size_t out_left)
{
    flow->in += flow->in_length - in_left;
    flow->out += flow->out_length - out_left;
    flow->in_length = in_left;
    flow->out_length = out_left;
}

bool platter_codec_fail(const char *name, const char *detail, platter_error *error)
{
    return detail == NULL
               ? platter_fail(
                     error, _("the %s data is cut short; the download may not have finished"), name)
               : platter_fail(error, _("the %s data is damaged (%s)"), name, detail);
}
