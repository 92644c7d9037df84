#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "boot/dos.h"
#include "fs/ops.h"
#include "platter/base/io.h"

static const uint8_t mbr_code[] = {
#include "mbr.bytes"
};
static const uint8_t stub_code[] = {
#include "stub.bytes"
};
enum { FLOPPY = 3, MS_DOS, MS_DOS_7, MS_DOS_7_FAT32 }; /* after those for FAT12, FAT16 and FAT32 */
static const uint8_t loaders[][PLATTER_SECTOR_MIN] = {
    {
#include "loader12.bytes"
    },
    {
#include "loader16.bytes"
    },
    {
#include "loader32.bytes"
    },
    {
#include "floppy.bytes"
    },
    {
#include "msdos6.bytes"
    },
    {
#include "msdos7.bytes"
    },
    {
#include "msdos7_32.bytes"
    },
};
/* Hashes of the code that version 0.1.0 installs, which has the same fields at its end. */
static const uint64_t earlier_loaders[] = {0xF9D492A76A0E573E, 0xFE0E6CA6D913AE5B,
                                           0x0F87D3F3C0BD5296};

enum {
    MBR_CODE_BYTES = 440,
    SIGNATURE_AT = 510,
    /* The end of loader.s. */
    NAME_AT = 491,
    LOAD_ADDRESS_AT = 502,
    ENTRY_POINT_AT = 506,
    /* From the end of the BIOS data area to 512 KiB, above which the loader itself sits. */
    LOWEST_LOAD = 0x500,
    LOAD_LIMIT = 0x80000,
};

static uint32_t linear(platter_address address)
{
    return address.segment * 16U + address.offset;
}

static uint64_t room_at(platter_address address)
{
    return round_down(LOAD_LIMIT - MIN(linear(address), LOAD_LIMIT), PLATTER_SECTOR_MIN);
}

bool platter_address_parse(const char *text, platter_address *address, platter_error *error)
{
    const size_t length = strcspn(text, ":");
    uint64_t segment, offset;
    if (text[length] != ':' ||
        !platter_number_parse(platter_word_format("%.*s", (int)length, text).text, 16, UINT16_MAX,
                              &segment) ||
        !platter_number_parse(text + length + 1, 16, UINT16_MAX, &offset))
        return platter_fail(
            error, _("'%s' is not a load address; write SEG:OFF in hex, like 1000:0000"), text);
    *address = (platter_address){(uint16_t)segment, (uint16_t)offset};
    return (linear(*address) >= LOWEST_LOAD && room_at(*address) > 0) ||
           platter_fail(
               error,
               _("%s is outside the memory that a boot file can have, 0000:0500 to 8000:0000"),
               text);
}

static bool load_code(const char *path, uint8_t code[PLATTER_SECTOR_MIN], size_t *length,
                      platter_error *error)
{
    uint8_t *file = platter_io_load(path, PLATTER_SECTOR_MIN, length, error);
    if (file == NULL)
        return false;
    memcpy(code, file, *length);
    free(file);
    return true;
}

bool platter_boot_install_mbr(platter_plan *plan, const char *path, platter_error *error)
{
    if (path == NULL)
        return platter_plan_patch(plan, 0, mbr_code, sizeof mbr_code, error);
    uint8_t code[PLATTER_SECTOR_MIN] = {0};
    size_t length;
    if (!load_code(path, code, &length, error))
        return false;
    if (length == 0)
        return platter_fail(error, _("%s is empty"), path);
    /* A whole sector may come with some other disk's id and table; anything else there is code. */
    bool table_follows = length == sizeof code || length == 446;
    for (size_t at = 446; at < SIGNATURE_AT; at += 16)
        table_follows &= (code[at] & 0x7F) == 0;
    if (!table_follows && !all_zero(code + MBR_CODE_BYTES, SIGNATURE_AT - MBR_CODE_BYTES))
        return platter_fail(
            error, _("%s has code beyond byte 440, where the disk id and the table go"), path);
    return platter_plan_patch(plan, 0, code, MBR_CODE_BYTES, error);
}

typedef struct {
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_fat_boot boot;
    uint32_t code_at;
} boot_sector;

static bool read_boot(const platter_plan *plan, const platter_region *region, boot_sector *target,
                      platter_error *error)
{
    if (!platter_plan_read(plan, region->offset_bytes, target->sector, sizeof target->sector,
                           error))
        return false;
    if (!platter_fat_decode(target->sector, &target->boot, error))
        return platter_fail(error, _("boot code can be installed only on a sound FAT volume"));
    if (target->boot.is_atari)
        return platter_fail(error,
                            _("this is an Atari volume, and PC boot code would only damage it"));
    target->code_at = platter_fat_code_offset(target->boot.layout.fs);
    return true;
}

/* Takes the jump and the code from `code`, and leaves the BPB. */
static bool write_boot(platter_plan *plan, const platter_region *region, boot_sector *target,
                       const uint8_t *code, platter_error *error)
{
    /* A short BPB ends early, and the old code after it must not pass for its later fields. */
    if (target->boot.is_short)
        memset(target->sector + 30, 0, target->code_at - 30);
    memcpy(target->sector, code, 3);
    memcpy(target->sector + target->code_at, code + target->code_at,
           SIGNATURE_AT - target->code_at);
    put_boot_signature(target->sector);
    return platter_fat_patch_boot(region, &target->boot, 0, target->sector, sizeof target->sector,
                                  plan, error);
}

bool platter_boot_install_stub(platter_plan *plan, const platter_region *region,
                               const char *message, platter_notes *notes, platter_error *error)
{
    boot_sector target;
    platter_codepage page;
    if (!read_boot(plan, region, &target, error) ||
        (message != NULL && !platter_codepage_load(&page, 437, error)))
        return false;
    uint8_t code[PLATTER_SECTOR_MIN] = {0xEB, (uint8_t)(target.code_at - 2), 0x90};
    memcpy(code + target.code_at, stub_code, sizeof stub_code);
    /* The text ends before the place of a partition table, so that no tool sees one there. */
    size_t at = target.code_at + sizeof stub_code;
    const size_t end = MBR_CODE_BYTES - 4;
    const char *text =
        message != NULL ? message : "This disk is not bootable. Remove it and press a key.";
    bool foreign = false;
    while (text[strspn(text, " \t\n")] != '\0' && at < end) {
        const size_t space = strspn(text, " \t");
        if (text[space] == '\n')
            text += space;
        /* A byte that is not UTF-8 may be in the BIOS's code page already. */
        const uint8_t first = (uint8_t)*text;
        const uint32_t character = platter_text_next(&text);
        const int byte = character < 0x80 || character == PLATTER_TEXT_INVALID
                             ? first
                             : platter_codepage_encode(&page, character);
        foreign |= byte < 0 || character == PLATTER_TEXT_INVALID;
        if (byte == '\n')
            code[at++] = '\r';
        code[at++] = (uint8_t)(byte < 0 ? '?' : byte == '\t' ? ' ' : byte);
    }
    if (text[strspn(text, " \t\n")] != '\0')
        platter_notes_add(notes, PLATTER_NOTE_WARNING,
                          _("the boot message is too long, and is cut after %zu characters"),
                          at - target.code_at - sizeof stub_code);
    if (foreign)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the boot message is not UTF-8, or has characters that a BIOS cannot show"));
    put16(code + at, '\r' | '\n' << 8);
    return write_boot(plan, region, &target, code, error);
}

/* Where the jump at the start of a sector lands, or 0 if there is none. */
static uint32_t jump_target(const uint8_t *sector)
{
    if (sector[0] == 0xEB)
        return sector[1] < 0x80 ? 2U + sector[1] : 0;
    return sector[0] == 0xE9 ? (3U + get16(sector + 1)) & 0xFFFF : 0;
}

bool platter_boot_install_code(platter_plan *plan, const platter_region *region, const char *path,
                               platter_error *error)
{
    boot_sector target;
    uint8_t code[PLATTER_SECTOR_MIN] = {0};
    size_t length;
    if (!read_boot(plan, region, &target, error) || !load_code(path, code, &length, error))
        return false;
    if (jump_target(code) < target.code_at || jump_target(code) >= MIN(length, SIGNATURE_AT))
        return platter_fail(
            error,
            _("%s must start with a jump over the BPB to its code, which on %s starts at byte %u or later"),
            path, platter_fs_title(target.boot.layout.fs), target.code_at);
    return write_boot(plan, region, &target, code, error);
}

static bool check_bootable(const platter_region *region, const boot_sector *target,
                           platter_error *error)
{
    if (target->boot.layout.sector_bytes != 512 || region->disk->sector_bytes != 512)
        return platter_fail(error, _("a BIOS boots only from 512-byte sectors"));
    return target->boot.active_fat == 0 ||
           platter_fail(error,
                        _("the volume does not use its first FAT, which the boot sector reads"));
}

bool platter_boot_install_ms_dos(platter_plan *plan, const platter_region *region,
                                 platter_protocol protocol, const uint8_t *short_name,
                                 platter_error *error)
{
    boot_sector target;
    uint8_t code[PLATTER_SECTOR_MIN];
    if (!read_boot(plan, region, &target, error) || !check_bootable(region, &target, error))
        return false;
    const bool fat32 = !platter_fs_has_fixed_root(target.boot.layout.fs);
    memcpy(code,
           loaders[protocol == PLATTER_BOOTS_MS_DOS ? MS_DOS
                   : fat32                          ? MS_DOS_7_FAT32
                                                    : MS_DOS_7],
           sizeof code);
    memcpy(code + NAME_AT, short_name, PLATTER_FAT_NAME_BYTES);
    return write_boot(plan, region, &target, code, error);
}

bool platter_boot_install_loader(platter_plan *plan, const platter_region *region,
                                 const uint8_t *short_name, uint64_t file_bytes,
                                 platter_address address, platter_error *error)
{
    boot_sector target;
    if (!read_boot(plan, region, &target, error))
        return false;
    const platter_fat_layout *layout = &target.boot.layout;
    if (!check_bootable(region, &target, error))
        return false;
    if (file_bytes == 0)
        return platter_fail(error, _("the boot file is empty"));
    if (file_bytes > room_at(address))
        return platter_fail(
            error, _("the boot file has %ju bytes, and at %04X:%04X there is room for %ju (%s)"),
            file_bytes, address.segment, address.offset, room_at(address),
            platter_size_format(room_at(address)).text);
    uint8_t code[PLATTER_SECTOR_MIN];
    const bool is_floppy =
        platter_fs_suits_floppy(layout->fs) &&
        region->offset_bytes + region->disk->start_lba == 0 &&
        (layout->media != 0xF8 ||
         platter_floppy_sized((uint64_t)layout->total_sectors * PLATTER_SECTOR_MIN) != NULL);
    memcpy(code, loaders[is_floppy ? FLOPPY : layout->fs - PLATTER_FS_FAT12], sizeof code);
    memcpy(code + NAME_AT, short_name, PLATTER_FAT_NAME_BYTES);
    put16(code + LOAD_ADDRESS_AT, linear(address) % 16);
    put16(code + LOAD_ADDRESS_AT + 2, linear(address) / 16);
    put16(code + ENTRY_POINT_AT, address.offset);
    put16(code + ENTRY_POINT_AT + 2, address.segment);
    return write_boot(plan, region, &target, code, error);
}

bool platter_boot_is_foreign_stub(const uint8_t *sector)
{
    static const char words[] = "This is not a bootable disk";
    return memmem(sector, PLATTER_SECTOR_MIN, words, strlen(words)) != NULL;
}

/* Firmware starts only the loader that is named for its own kind of machine. 0 for other names. */
static uint16_t machine_of(const char *name)
{
    static const struct {
        const char *name;
        uint16_t machine;
    } names[] = {{"BOOTIA32.EFI", 0x14C},         {"BOOTX64.EFI", 0x8664},
                 {"BOOTIA64.EFI", 0x200},         {"BOOTARM.EFI", 0x1C2},
                 {"BOOTAA64.EFI", 0xAA64},        {"BOOTRISCV32.EFI", 0x5032},
                 {"BOOTRISCV64.EFI", 0x5064},     {"BOOTRISCV128.EFI", 0x5128},
                 {"BOOTLOONGARCH32.EFI", 0x6232}, {"BOOTLOONGARCH64.EFI", 0x6264}};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (platter_text_same(name, names[i].name))
            return names[i].machine;
    return 0;
}

bool platter_boot_is_efi_name(const char *name)
{
    return machine_of(name) != 0;
}

/* As far as the first sector lists them. */
static bool has_its_sections(const uint8_t *head, uint32_t pe_at, uint64_t size_bytes)
{
    enum {
        COUNT_AT = 6,
        OPTIONAL_BYTES_AT = 20,
        OPTIONAL_AT = 24,
        ENTRY_BYTES = 40,
        LENGTH_AT = 16,
        OFFSET_AT = 20
    };
    size_t at = (size_t)pe_at + OPTIONAL_AT + get16(head + pe_at + OPTIONAL_BYTES_AT);
    for (size_t left = get16(head + pe_at + COUNT_AT);
         left > 0 && at + ENTRY_BYTES <= PLATTER_SECTOR_MIN; left--, at += ENTRY_BYTES)
        if (get32(head + at + LENGTH_AT) != 0 &&
            (uint64_t)get32(head + at + OFFSET_AT) + get32(head + at + LENGTH_AT) >
                round_up(size_bytes, 4 * KIB))
            return false;
    return true;
}

bool platter_boot_is_efi_program(const char *name, const uint8_t head[PLATTER_SECTOR_MIN],
                                 uint64_t size_bytes)
{
    enum {
        PE_OFFSET_AT = 0x3C,
        SUBSYSTEM_AT = 92,
        EFI_APPLICATION = 10,
        ARM_THUMB = 0x1C2,
        ARM_THUMB_2 = 0x1C4
    };
    const uint32_t at = get32(head + PE_OFFSET_AT);
    if (memcmp(head, "MZ", 2) != 0)
        return false;
    if (at > PLATTER_SECTOR_MIN - SUBSYSTEM_AT - 2 || memcmp(head + at, "PE\0", 4) != 0)
        return true;
    const uint16_t machine = get16(head + at + 4);
    return get16(head + at + SUBSYSTEM_AT) == EFI_APPLICATION &&
           (machine == ARM_THUMB_2 ? ARM_THUMB : machine) == machine_of(name) &&
           has_its_sections(head, at, size_bytes);
}

bool platter_boot_is_own_mbr(const uint8_t *sector)
{
    /* Disks keep the code of earlier releases, which took the drive from DL unchecked. */
    const uint32_t former_crc = 0x7A98B828;
    return memcmp(sector, mbr_code, sizeof mbr_code) == 0 ||
           platter_checksum_crc32(sector, sizeof mbr_code) == former_crc;
}

platter_code platter_boot_identify(const uint8_t *sector, platter_fs fs)
{
    const uint32_t at = platter_fat_code_offset(fs), start = jump_target(sector);
    if (start == 0 || start >= SIGNATURE_AT || all_zero(sector + start, SIGNATURE_AT - start))
        return (platter_code){.kind = PLATTER_CODE_NONE};
    platter_code code = {.kind = PLATTER_CODE_STUB,
                         .is_foreign_stub = platter_boot_is_foreign_stub(sector)};
    if (code.is_foreign_stub || memcmp(sector + at, stub_code, sizeof stub_code) == 0)
        return code;
    size_t index = 0;
    while (index < COUNT_OF(loaders) && memcmp(sector + at, loaders[index] + at, NAME_AT - at) != 0)
        index++;
    if (index == COUNT_OF(loaders) && platter_checksum_hash(0, sector + at, NAME_AT - at) !=
                                          earlier_loaders[fs - PLATTER_FS_FAT12])
        return (platter_code){.kind = PLATTER_CODE_OTHER};
    code.kind = PLATTER_CODE_LOADER;
    code.protocol = index == MS_DOS                                ? PLATTER_BOOTS_MS_DOS
                    : index == MS_DOS_7 || index == MS_DOS_7_FAT32 ? PLATTER_BOOTS_MS_DOS_7
                                                                   : PLATTER_BOOTS_WHOLE;
    memcpy(code.short_name, sector + NAME_AT, PLATTER_FAT_NAME_BYTES);
    code.address =
        (platter_address){get16(sector + ENTRY_POINT_AT + 2), get16(sector + ENTRY_POINT_AT)};
    code.most_bytes = code.protocol == PLATTER_BOOTS_WHOLE ? room_at(code.address) : UINT64_MAX;
    return code;
}
