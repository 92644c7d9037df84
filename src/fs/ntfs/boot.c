/* NTFS's boot sector. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/ntfs/parts.h"

bool platter_ntfs_claims(const uint8_t *sector)
{
    return memcmp(sector + 3, "NTFS    ", 8) == 0;
}

/* A size byte counts units while positive; -n stands for 2^n. 0 if it is absurd. */
static uint64_t signed_size(uint8_t byte, uint64_t unit)
{
    return byte <= 0x80 ? byte * unit : byte > 0xE0 ? UINT64_C(1) << (256 - byte) : 0;
}

bool platter_ntfs_decode(const uint8_t *sector, ntfs_boot *boot, platter_error *error)
{
    const char *damaged = _("the boot sector is damaged: %s is %ju");
    const uint64_t cluster_bytes = signed_size(sector[13], 1) * get16(sector + 11);
    *boot = (ntfs_boot){
        .sector_bytes = get16(sector + 11),
        .cluster_bytes = cluster_bytes,
        .geometry = {0, get16(sector + 26), get16(sector + 24)},
        .hidden_sectors = get32(sector + 28),
        .total_sectors = get64(sector + 40),
        .mft_cluster = get64(sector + 48),
        .mirror_cluster = get64(sector + 56),
        .record_bytes = signed_size(sector[64], cluster_bytes),
        .index_bytes = signed_size(sector[68], cluster_bytes),
        .serial = get64(sector + 72),
    };
    if (!platter_disk_check_sector_size(boot->sector_bytes, error))
        return platter_fail(error, damaged, _("bytes per sector"), (uint64_t)boot->sector_bytes);
    if (!is_power_of_two(cluster_bytes) || cluster_bytes > 2 * MIB)
        return platter_fail(error, damaged, _("sectors per cluster"), (uint64_t)sector[13]);
    return (boot->total_sectors != 0 && boot->total_sectors < INT64_MAX / PLATTER_SECTOR_MAX) ||
           platter_fail(error, damaged, _("total sectors"), boot->total_sectors);
}
