#include "survey/mend.h"

#include "base/bytes.h"
#include "base/common.h"

/* Changes one copy. Where the spare should be there may be something else, which is left alone. */
static bool patch_copy(const platter_place *place, uint64_t start, size_t offset,
                       const uint8_t *bytes, size_t length, platter_plan *plan,
                       platter_error *error)
{
    uint8_t sectors[PLATTER_BOOT_RECORD_MAX];
    const platter_fs_ops *ops = place->volume->ops;
    const size_t span = place->volume->boot.length;
    if (start + span > place->region.size_bytes)
        return true;
    if (!platter_plan_read(plan, place->region.offset_bytes + start, sectors, span, error))
        return false;
    if ((start != 0 && !has_boot_signature(sectors)) ||
        memcmp(sectors + offset, bytes, length) == 0)
        return true;
    memcpy(sectors + offset, bytes, length);
    if (ops->seal != NULL)
        ops->seal(sectors, place->volume->sector_bytes);
    platter_plan_write(plan, place->region.offset_bytes + start, sectors, span);
    /* The checksum is in another sector, so one copy must be whole while the other changes. */
    if (ops->seal != NULL)
        platter_plan_barrier(plan);
    return true;
}

static bool patch(const platter_place *place, size_t offset, const uint8_t *bytes, size_t length,
                  platter_plan *plan, platter_error *error)
{
    const uint64_t backup = place->volume->boot.backup_offset;
    return (backup == 0 || patch_copy(place, backup, offset, bytes, length, plan, error)) &&
           patch_copy(place, 0, offset, bytes, length, plan, error);
}

bool platter_mend_geometry(const platter_place *place, platter_geometry geometry,
                           platter_plan *plan, platter_error *error)
{
    uint8_t fields[4];
    put16(fields, geometry.sectors);
    put16(fields + 2, geometry.heads);
    return !place->volume->boot.has_geometry ||
           patch(place, 24, fields, sizeof fields, plan, error);
}

uint64_t platter_mend_hidden_for(const platter_volume *volume, uint64_t offset_bytes)
{
    const uint64_t hidden = offset_bytes / MAX(volume->sector_bytes, 1);
    return volume->boot.hidden_bytes >= sizeof hidden ||
                   hidden >> 8 * volume->boot.hidden_bytes == 0
               ? hidden
               : 0;
}

bool platter_mend_hidden(const platter_place *place, uint64_t hidden_sectors, platter_plan *plan,
                         platter_error *error)
{
    uint8_t field[8];
    put64(field, hidden_sectors);
    return patch(place, place->volume->boot.hidden_at, field, place->volume->boot.hidden_bytes,
                 plan, error);
}
