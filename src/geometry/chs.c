/* Geometries and addresses: reading, printing and converting them. */
#include "base/common.h"
#include "platter/base/text.h"
#include "platter/geometry/geometry.h"

/* Reads up to three numbers between slashes or commas; returns how many, or 0 for other text. */
static size_t parse_numbers(const char *text, uint64_t numbers[3])
{
    for (size_t count = 0; count < 3; text++) {
        const size_t length = strcspn(text, "/,");
        platter_word part = platter_word_format("%.*s", (int)length, text);
        if (!platter_number_parse(platter_text_trim(part.text), 10, UINT32_MAX, &numbers[count++]))
            return 0;
        text += length;
        if (*text == '\0')
            return count;
    }
    return 0;
}

bool platter_geometry_parse(const char *text, platter_geometry *geometry, platter_error *error)
{
    uint64_t numbers[3];
    const size_t count = parse_numbers(text, numbers);
    if (count < 2)
        return platter_fail(
            error, _("'%s' is not a geometry; write H/S or C/H/S, like 16/63 or 1024/16/63"), text);
    *geometry = (platter_geometry){count == 3 ? numbers[0] : 0, (uint32_t)numbers[count - 2],
                                   (uint32_t)numbers[count - 1]};
    if (numbers[0] == 0 || geometry->heads == 0 || geometry->sectors == 0)
        return platter_fail(
            error, _("the geometry %s has a zero in it; cylinders, heads and sectors are counts"),
            text);
    if (geometry->heads > 256 || geometry->sectors > 255)
        return platter_fail(
            error,
            _("the geometry %s is too large: there are at most 256 heads and 255 sectors per track"),
            text);
    return true;
}

platter_word platter_geometry_format(platter_geometry geometry)
{
    if (geometry.cylinders == 0)
        return platter_word_format("%u/%u", geometry.heads, geometry.sectors);
    return platter_word_format("%ju/%u/%u", geometry.cylinders, geometry.heads, geometry.sectors);
}

uint64_t platter_geometry_capacity(platter_geometry geometry)
{
    return geometry.cylinders * geometry.heads * geometry.sectors;
}

platter_geometry platter_geometry_fit(platter_geometry geometry, uint64_t disk_sectors)
{
    geometry.cylinders = disk_sectors / geometry.heads / geometry.sectors;
    return geometry;
}

bool platter_geometry_same(platter_geometry one, platter_geometry other)
{
    return one.heads == other.heads && one.sectors == other.sectors;
}

bool platter_geometry_fits_bios(platter_geometry geometry)
{
    return geometry.heads >= 1 && geometry.heads <= 256 && geometry.sectors >= 1 &&
           geometry.sectors <= PLATTER_BIOS_SECTORS;
}

bool platter_chs_parse(const char *text, platter_chs *address, platter_error *error)
{
    uint64_t numbers[3];
    if (parse_numbers(text, numbers) != 3)
        return platter_fail(
            error, _("'%s' is not an address; write an LBA or C/H/S, like 2048 or 0/32/33"), text);
    *address = (platter_chs){numbers[0], (uint32_t)numbers[1], (uint32_t)numbers[2]};
    return true;
}

platter_word platter_chs_format(platter_chs address)
{
    return platter_word_format("%ju/%u/%u", address.cylinder, address.head, address.sector);
}

bool platter_chs_to_lba(platter_geometry geometry, platter_chs address, uint64_t *lba,
                        platter_error *error)
{
    if (address.sector < 1 || address.sector > geometry.sectors)
        return platter_fail(error, _("there is no sector %u: sectors count from 1 to %u"),
                            address.sector, geometry.sectors);
    if (address.head >= geometry.heads)
        return platter_fail(error, _("there is no head %u: heads count from 0 to %u"), address.head,
                            geometry.heads - 1);
    if (geometry.cylinders != 0 && address.cylinder >= geometry.cylinders)
        return platter_fail(error, _("there is no cylinder %ju: cylinders count from 0 to %ju"),
                            address.cylinder, geometry.cylinders - 1);
    *lba =
        (address.cylinder * geometry.heads + address.head) * geometry.sectors + address.sector - 1;
    return true;
}

platter_chs platter_chs_from_lba(platter_geometry geometry, uint64_t lba)
{
    const uint64_t track = lba / geometry.sectors;
    return (platter_chs){track / geometry.heads, (uint32_t)(track % geometry.heads),
                         (uint32_t)(lba % geometry.sectors) + 1};
}

void platter_chs_pack(platter_geometry geometry, uint64_t lba, uint8_t field[3])
{
    platter_chs address = platter_chs_from_lba(geometry, lba);
    if (address.cylinder >= PLATTER_BIOS_CYLINDERS)
        address = (platter_chs){1023, 254, 63};
    field[0] = (uint8_t)address.head;
    field[1] = (uint8_t)(address.sector | (address.cylinder >> 8) << 6);
    field[2] = (uint8_t)address.cylinder;
}

platter_chs platter_chs_unpack(const uint8_t field[3])
{
    return (platter_chs){(uint64_t)(field[1] >> 6) << 8 | field[2], field[0], field[1] & 0x3FU};
}

static bool is_overflow_tuple(platter_chs address)
{
    return address.cylinder == 1023 && address.head >= 254 && address.sector == 63;
}

bool platter_chs_agrees(platter_geometry geometry, uint64_t lba, const uint8_t field[3])
{
    const platter_chs stored = platter_chs_unpack(field),
                      right = platter_chs_from_lba(geometry, lba);
    const bool same_place = stored.head == right.head && stored.sector == right.sector;
    if (right.cylinder < PLATTER_BIOS_CYLINDERS)
        return same_place && stored.cylinder == right.cylinder;
    /* Tools pin the cylinder to 1023, with various heads and sectors, or let it wrap. */
    return stored.cylinder == 1023 ||
           (same_place && stored.cylinder == right.cylinder % PLATTER_BIOS_CYLINDERS);
}

static size_t score(platter_geometry geometry, const platter_chs_sample *samples, size_t count)
{
    size_t points = 0;
    for (size_t i = 0; i < count; i++) {
        const platter_chs stored = platter_chs_unpack(samples[i].field);
        if (is_overflow_tuple(stored) ||
            !platter_chs_agrees(geometry, samples[i].lba, samples[i].field))
            continue;
        /* A pinned cylinder says something only in the form 1023/heads-1/sectors. */
        const bool pinned = stored.cylinder == 1023 &&
                            platter_chs_from_lba(geometry, samples[i].lba).cylinder != 1023;
        points +=
            !pinned || (stored.head + 1 == geometry.heads && stored.sector == geometry.sectors);
    }
    return points;
}

bool platter_geometry_infer(const platter_chs_sample *samples, size_t count,
                            const platter_geometry *hints, size_t hint_count,
                            platter_geometry *geometry)
{
    size_t best = 0;
    for (size_t i = 0; i < hint_count; i++) {
        const size_t points =
            platter_geometry_fits_bios(hints[i]) ? score(hints[i], samples, count) : 0;
        if (points > best) {
            best = points;
            *geometry = hints[i];
        }
    }
    for (uint32_t sectors = PLATTER_BIOS_SECTORS; sectors >= 1 && best < count; sectors--) {
        for (uint32_t step = 1; step <= 256; step++) {
            /* From 255 heads downwards, and 256 last. */
            const platter_geometry candidate = {0, step == 256 ? 256 : 256 - step, sectors};
            const size_t points = score(candidate, samples, count);
            if (points > best) {
                best = points;
                *geometry = candidate;
            }
        }
    }
    return best > 0;
}
