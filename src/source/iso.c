#include "platter/source/iso.h"

#include "base/bytes.h"
#include "base/common.h"
#include "disk/disk.h"

enum { PLATFORM_EFI = 0xEF, BOOTABLE = 0x88, SECTION = 0x90, ENTRY_BYTES = 32 };
enum { BOOT_RECORD = 0, PRIMARY = 1, LAST = 255, MOST_DESCRIPTORS = 32 };

/* Its first entry and each section's header name the platform of the entries that follow. */
static void read_catalogue(platter_disk *disk, uint64_t offset, platter_iso *iso)
{
    uint8_t block[PLATTER_ISO_BLOCK_BYTES], platform = 0;
    platter_error ignored;
    if (!platter_disk_read(disk, offset, block, sizeof block, &ignored) || block[0] != 1 ||
        get16(block + 30) != 0xAA55)
        return;
    for (const uint8_t *entry = block; entry < block + sizeof block; entry += ENTRY_BYTES) {
        if (entry == block || (entry[0] & 0xFE) == SECTION)
            platform = entry[1];
        else if (entry[0] == BOOTABLE && platform == 0 && iso->bios_offset == 0)
            iso->bios_offset = (uint64_t)get32(entry + 8) * PLATTER_ISO_BLOCK_BYTES;
        else if (entry[0] == BOOTABLE && platform == PLATFORM_EFI && iso->efi_offset == 0)
            iso->efi_offset = (uint64_t)get32(entry + 8) * PLATTER_ISO_BLOCK_BYTES;
    }
}

bool platter_iso_read(platter_disk *disk, platter_iso *iso)
{
    uint8_t block[PLATTER_SECTOR_MIN];
    platter_error ignored;
    *iso = (platter_iso){0};
    for (uint64_t i = 0;
         i < MOST_DESCRIPTORS &&
         platter_disk_read(disk, PLATTER_ISO_DESCRIPTORS_AT + i * PLATTER_ISO_BLOCK_BYTES, block,
                           sizeof block, &ignored) &&
         memcmp(block + 1, "CD001", 5) == 0 && block[0] != LAST;
         i++) {
        if (block[0] == BOOT_RECORD && memcmp(block + 7, "EL TORITO", 9) == 0)
            read_catalogue(disk, (uint64_t)get32(block + 71) * PLATTER_ISO_BLOCK_BYTES, iso);
        if (block[0] != PRIMARY || iso->size_bytes != 0)
            continue;
        iso->size_bytes = (uint64_t)get32(block + 80) * get16(block + 128);
        memcpy(iso->label, block + 40, sizeof iso->label - 1);
        for (size_t end = strlen(iso->label); end > 0 && iso->label[end - 1] == ' ';)
            iso->label[--end] = '\0';
    }
    return iso->size_bytes != 0;
}
