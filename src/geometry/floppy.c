/* The standard floppy formats. All have 512-byte sectors, one of them reserved, and two FATs. */
#include "base/common.h"
#include "platter/base/text.h"
#include "platter/geometry/geometry.h"

static const platter_floppy floppies[] = {
    {"floppy-160", {40, 1, 8}, 1, 64, 0xFE},
    {"floppy-180", {40, 1, 9}, 1, 64, 0xFC},
    {"floppy-320", {40, 2, 8}, 2, 112, 0xFF},
    {"floppy-360", {40, 2, 9}, 2, 112, 0xFD},
    {"floppy-720", {80, 2, 9}, 2, 112, 0xF9},
    {"floppy-1200", {80, 2, 15}, 1, 224, 0xF9},
    {"floppy-1440", {80, 2, 18}, 1, 224, 0xF0},
    {"floppy-1680", {80, 2, 21}, 4, 16, 0xF0}, /* Microsoft's DMF */
    {"floppy-2880", {80, 2, 36}, 2, 240, 0xF0},
};

const platter_floppy *platter_floppy_at(size_t index)
{
    return index < COUNT_OF(floppies) ? &floppies[index] : NULL;
}

const platter_floppy *platter_floppy_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(floppies); i++)
        if (platter_text_same(name, floppies[i].name))
            return &floppies[i];
    return NULL;
}

const platter_floppy *platter_floppy_sized(uint64_t size_bytes)
{
    for (size_t i = 0; i < COUNT_OF(floppies); i++)
        if (platter_geometry_capacity(floppies[i].geometry) * 512 == size_bytes)
            return &floppies[i];
    return NULL;
}
