/* Erasing the marks by which a volume or a table is recognised. */
#include "base/common.h"
#include "fs/ops.h"

/* Repair tools revive a volume from its spare boot sector, which libblkid does not report. */
static bool wipe_boot_sectors(platter_plan *plan, const platter_region *region, const char *type,
                              platter_error *error)
{
    uint8_t boot[PLATTER_SECTOR_MIN], spare[PLATTER_SECTOR_MIN];
    const platter_fs_ops *ops;
    for (size_t i = 0; (ops = platter_fs_ops_at(i)) != NULL && strcmp(ops->signature, type) != 0;)
        i++;
    if (ops == NULL || ops->spare_offset == NULL)
        return true;
    if (!platter_region_read(region, 0, boot, sizeof boot, error))
        return false;
    const uint64_t offset = ops->spare_offset(boot);
    if (offset != 0 && offset % sizeof spare == 0 && offset < region->size_bytes) {
        if (!platter_region_read(region, offset, spare, sizeof spare, error))
            return false;
        if (memcmp(boot, spare, 64) == 0)
            platter_plan_zero(plan, region->offset_bytes + offset, sizeof spare);
    }
    platter_plan_zero(plan, region->offset_bytes, sizeof boot);
    return true;
}

bool platter_volume_wipe(platter_plan *plan, const platter_region *region,
                         const platter_signatures *found, platter_error *error)
{
    static const uint8_t zeros[256];
    for (size_t i = 0; i < found->count; i++) {
        const platter_signature *signature = &found->items[i];

        const size_t length = MIN(signature->magic_length, sizeof zeros);
        if (!wipe_boot_sectors(plan, region, signature->type, error))
            return false;
        if (strcmp(signature->type, "gpt") == 0) /* the whole header, not only its magic */
            platter_plan_zero(plan,
                              region->offset_bytes +
                                  round_down(signature->magic_offset, PLATTER_SECTOR_MIN),
                              PLATTER_SECTOR_MIN);
        if (length != 0 && signature->magic_offset + length <= region->size_bytes &&
            !platter_plan_patch(plan, region->offset_bytes + signature->magic_offset, zeros, length,
                                error))
            return false;
    }
    return true;
}
