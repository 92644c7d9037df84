/* Cylinders, heads and sectors; BIOS translations; the standard floppies. */
#ifndef PLATTER_GEOMETRY_H
#define PLATTER_GEOMETRY_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"
#include "platter/base/size.h"

typedef struct {
    uint64_t cylinders; /* 0: as many as the disk has */
    uint32_t heads;
    uint32_t sectors; /* per track */
} platter_geometry;

/* Cylinders and heads count from 0, sectors from 1. */
typedef struct {
    uint64_t cylinder;
    uint32_t head;
    uint32_t sector;
} platter_chs;

enum { PLATTER_BIOS_CYLINDERS = 1024, PLATTER_BIOS_SECTORS = 63 };

/* Reads H/S or C/H/S. */
bool platter_geometry_parse(const char *text, platter_geometry *geometry, platter_error *error);
platter_word platter_geometry_format(platter_geometry geometry);
uint64_t platter_geometry_capacity(platter_geometry geometry);
/* The same heads and sectors, with the whole cylinders that fit in `disk_sectors`. */
platter_geometry platter_geometry_fit(platter_geometry geometry, uint64_t disk_sectors);
bool platter_geometry_same(platter_geometry one, platter_geometry other); /* in heads and sectors */
/* Whether an MBR entry can hold its heads and sectors. */
bool platter_geometry_fits_bios(platter_geometry geometry);
/* What emulators take for the physical geometry of an image. */
platter_geometry platter_geometry_physical(uint64_t disk_sectors);
/* LBA-assist, with all the disk's cylinders and not just the first 1024. */
platter_geometry platter_geometry_default(uint64_t disk_sectors);

/* What SeaBIOS under QEMU presents for an image whose table does not tell it otherwise. */
platter_geometry platter_geometry_emulated(uint64_t disk_sectors);

bool platter_chs_parse(const char *text, platter_chs *address, platter_error *error);
platter_word platter_chs_format(platter_chs address);
bool platter_chs_to_lba(platter_geometry geometry, platter_chs address, uint64_t *lba,
                        platter_error *error);
/* Does not look at the cylinder count. */
platter_chs platter_chs_from_lba(platter_geometry geometry, uint64_t lba);

/* The three bytes of an MBR entry. Past cylinder 1023 they are the overflow tuple, FE FF FF. */
void platter_chs_pack(platter_geometry geometry, uint64_t lba, uint8_t field[3]);
platter_chs platter_chs_unpack(const uint8_t field[3]);
/* Whether the field is right for `lba`, in any of the forms that tools write for an overflow. */
bool platter_chs_agrees(platter_geometry geometry, uint64_t lba, const uint8_t field[3]);

/* A sector that a table gives in both forms. */
typedef struct {
    uint64_t lba;
    uint8_t field[3];
} platter_chs_sample;

/* Finds the geometry that explains the most samples; among equals, the earliest of `hints`.
 * False if the samples tell nothing. */
bool platter_geometry_infer(const platter_chs_sample *samples, size_t count,
                            const platter_geometry *hints, size_t hint_count,
                            platter_geometry *geometry);

typedef enum {
    PLATTER_TRANSLATION_NONE,
    PLATTER_TRANSLATION_BITSHIFT,
    PLATTER_TRANSLATION_LARGE,
    PLATTER_TRANSLATION_RECHS,
    PLATTER_TRANSLATION_LBA,
    PLATTER_TRANSLATION_COUNT,
} platter_translation;

const char *platter_translation_name(platter_translation mode);
bool platter_translation_parse(const char *name, platter_translation *mode, platter_error *error);
/* The geometry that a BIOS in this mode presents: 1024 cylinders at most. */
bool platter_geometry_translate(platter_geometry physical, platter_translation mode,
                                platter_geometry *logical, platter_error *error);

typedef struct {
    const char *name;
    platter_geometry geometry;
    uint8_t cluster_sectors;
    uint16_t root_entries;
    uint8_t media;
} platter_floppy;

const platter_floppy *platter_floppy_at(size_t index); /* NULL past the last */
const platter_floppy *platter_floppy_named(const char *name);
const platter_floppy *platter_floppy_sized(uint64_t size_bytes);

#endif
