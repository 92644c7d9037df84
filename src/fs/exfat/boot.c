/* The boot region, from and to bytes. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/ondisk.h"

uint32_t platter_exfat_sum(uint32_t sum, uint8_t byte)
{
    return (sum << 31 | sum >> 1) + byte;
}

bool platter_exfat_claims(const uint8_t *sector)
{
    return memcmp(sector + 3, "EXFAT   ", 8) == 0;
}

bool platter_exfat_decode(const uint8_t *sector, platter_exfat_boot *boot, platter_error *error)
{
    const unsigned sector_shift = sector[108], cluster_shift = sector[109];
    const char *damaged = _("the boot sector is damaged: %s is %ju");
    if (sector_shift < 9 || sector_shift > 12)
        return platter_fail(error, damaged, _("sector shift"), (uint64_t)sector_shift);
    if (sector_shift + cluster_shift > 25)
        return platter_fail(error, damaged, _("cluster shift"), (uint64_t)cluster_shift);
    *boot = (platter_exfat_boot){
        .sector_bytes = 1U << sector_shift,
        .cluster_sectors = 1U << cluster_shift,
        .hidden_sectors = get64(sector + 64),
        .total_sectors = get64(sector + 72),
        .fat_sector = get32(sector + 80),
        .fat_sectors = get32(sector + 84),
        .data_sector = get32(sector + 88),
        .cluster_count = get32(sector + 92),
        .root_cluster = get32(sector + 96),
        .serial = get32(sector + 100),
        .flags = get16(sector + 106),
        .fat_count = sector[110],
    };
    const struct {
        bool sound;
        const char *name;
        uint64_t value;
    } fields[] = {
        {boot->fat_count == 1 || boot->fat_count == 2, _("number of FATs"), boot->fat_count},
        {boot->total_sectors <= INT64_MAX / PLATTER_SECTOR_MAX, _("total sectors"),
         boot->total_sectors},
        {boot->fat_sector >= 2 * PLATTER_EXFAT_BOOT_SECTORS, _("FAT offset"), boot->fat_sector},
        {boot->fat_sector + (uint64_t)boot->fat_count * boot->fat_sectors <= boot->data_sector,
         _("cluster heap offset"), boot->data_sector},
        {boot->cluster_count <= EXFAT_MOST_CLUSTERS &&
             boot->data_sector + (uint64_t)boot->cluster_count * boot->cluster_sectors <=
                 boot->total_sectors,
         _("number of clusters"), boot->cluster_count},
        {(uint64_t)boot->fat_sectors * boot->sector_bytes / 4 >= (uint64_t)boot->cluster_count + 2,
         _("sectors per FAT"), boot->fat_sectors},
        {boot->root_cluster >= 2 && boot->root_cluster - 2 < boot->cluster_count, _("root cluster"),
         boot->root_cluster},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (!fields[i].sound)
            return platter_fail(error, damaged, fields[i].name, fields[i].value);
    return true;
}

void platter_exfat_encode(const platter_exfat_boot *boot, uint8_t *sector)
{
    memset(sector, 0, PLATTER_SECTOR_MIN);
    put_padded(sector, 11,
               "\xEB\x76\x90"
               "EXFAT");
    put64(sector + 64, boot->hidden_sectors);
    put64(sector + 72, boot->total_sectors);
    put32(sector + 80, boot->fat_sector);
    put32(sector + 84, boot->fat_sectors);
    put32(sector + 88, boot->data_sector);
    put32(sector + 92, boot->cluster_count);
    put32(sector + 96, boot->root_cluster);
    put32(sector + 100, boot->serial);
    put16(sector + 104, 0x0100);
    sector[108] = (uint8_t)__builtin_ctz(boot->sector_bytes);
    sector[109] = (uint8_t)__builtin_ctz(boot->cluster_sectors);
    sector[110] = (uint8_t)boot->fat_count;
    sector[111] = 0x80; /* Windows does not recognise the volume with any other drive number */
    memset(sector + 120, 0xF4, 390); /* HLT */
    put_boot_signature(sector);
}

void platter_exfat_seal(uint8_t *boot_region, uint32_t sector_bytes)
{
    const size_t length = (size_t)(PLATTER_EXFAT_BOOT_SECTORS - 1) * sector_bytes;
    uint32_t sum = 0;
    for (size_t at = 0; at < length; at++)
        if (at != 106 && at != 107 && at != EXFAT_PERCENT_AT)
            sum = platter_exfat_sum(sum, boot_region[at]);
    for (size_t at = 0; at < sector_bytes; at += 4)
        put32(boot_region + length + at, sum);
}

bool platter_exfat_is_sealed(const uint8_t *region, uint32_t sector_bytes)
{
    uint8_t sealed[PLATTER_EXFAT_BOOT_SECTORS * PLATTER_SECTOR_MAX];
    const size_t length = (size_t)PLATTER_EXFAT_BOOT_SECTORS * sector_bytes;
    platter_exfat_seal(memcpy(sealed, region, length), sector_bytes);
    return platter_exfat_claims(region) && memcmp(sealed, region, length) == 0;
}
