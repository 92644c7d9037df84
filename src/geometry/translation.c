/* How a BIOS fits a disk into 1024 cylinders. */
#include "base/common.h"
#include "platter/base/text.h"
#include "platter/geometry/geometry.h"

static const char *const names[PLATTER_TRANSLATION_COUNT] = {"none", "bitshift", "large", "rechs",
                                                             "lba"};

const char *platter_translation_name(platter_translation mode)
{
    return names[mode];
}

bool platter_translation_parse(const char *name, platter_translation *mode, platter_error *error)
{
    for (*mode = 0; *mode < PLATTER_TRANSLATION_COUNT; (*mode)++)
        if (platter_text_same(name, names[*mode]))
            return true;
    return platter_fail(
        error, _("'%s' is not a translation; choose none, bitshift, large, rechs or lba"), name);
}

platter_geometry platter_geometry_physical(uint64_t disk_sectors)
{
    return (platter_geometry){MAX(2, MIN(disk_sectors / 16 / 63, 16383)), 16, 63};
}

platter_geometry platter_geometry_default(uint64_t disk_sectors)
{
    uint32_t heads = 16;
    while (heads < 256 && disk_sectors > (uint64_t)PLATTER_BIOS_CYLINDERS * heads * 63)
        heads *= 2;
    return platter_geometry_fit((platter_geometry){0, MIN(heads, 255), 63}, disk_sectors);
}

static platter_geometry shift(platter_geometry geometry, uint32_t most_heads)
{
    while (geometry.cylinders > PLATTER_BIOS_CYLINDERS && geometry.heads * 2 <= most_heads) {
        geometry.cylinders /= 2;
        geometry.heads *= 2;
    }
    return geometry;
}

platter_geometry platter_geometry_emulated(uint64_t disk_sectors)
{
    const platter_geometry physical = platter_geometry_physical(disk_sectors);
    /* Up to 8,192 cylinders it shifts. Its LBA-assist takes 255 heads a little later than the
     * table. */
    const uint32_t heads = physical.cylinders <= 8192      ? shift(physical, 128).heads
                           : physical.cylinders < 129 * 64 ? 128
                                                           : 255;
    return platter_geometry_fit((platter_geometry){0, heads, 63}, disk_sectors);
}

/* The classic table goes by the physical count, so 2,049 cylinders take the factor 4. */
static bool shift_by_table(platter_geometry physical, platter_geometry *logical)
{
    uint32_t factor = 1;
    while (factor <= 64 && physical.cylinders > (uint64_t)PLATTER_BIOS_CYLINDERS * factor)
        factor *= 2;
    *logical =
        (platter_geometry){physical.cylinders / factor, physical.heads * factor, physical.sectors};
    return factor <= 64 && logical->heads <= 256;
}

bool platter_geometry_translate(platter_geometry physical, platter_translation mode,
                                platter_geometry *logical, platter_error *error)
{
    const platter_word name = platter_geometry_format(physical);
    if (mode != PLATTER_TRANSLATION_LBA && physical.sectors > PLATTER_BIOS_SECTORS)
        return platter_fail(
            error, _("%s has more than 63 sectors per track; only the lba translation serves it"),
            name.text);
    *logical = physical;
    if (mode == PLATTER_TRANSLATION_BITSHIFT && !shift_by_table(physical, logical))
        return platter_fail(
            error, _("%s has no bit-shift translation; the lba translation serves it"), name.text);
    if (mode == PLATTER_TRANSLATION_RECHS && physical.heads == 16)
        *logical =
            (platter_geometry){MIN(physical.cylinders, 61439) * 16 / 15, 15, physical.sectors};
    if (mode == PLATTER_TRANSLATION_LARGE || mode == PLATTER_TRANSLATION_RECHS)
        *logical = shift(*logical, 255);
    if (mode == PLATTER_TRANSLATION_LBA)
        *logical = platter_geometry_default(platter_geometry_capacity(physical));
    if (logical->cylinders == 0)
        return platter_fail(
            error, _("%s is smaller than one cylinder of this translation; use none"), name.text);
    logical->cylinders = MIN(logical->cylinders, PLATTER_BIOS_CYLINDERS);
    return true;
}
