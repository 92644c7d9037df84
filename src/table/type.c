#include "platter/table/type.h"

#include <ctype.h>

#include "base/common.h"
#include "platter/base/text.h"

/* `other_name` is util-linux's spelling where it differs, so that its scripts work. */
static const struct {
    uint8_t code;
    const char *name;
    const char *other_name;
} mbr_types[] = {
    {0x01, "FAT12", NULL},
    {0x04, "FAT16 <32M", NULL},
    {0x05, "Extended", NULL},
    {0x06, "FAT16", NULL},
    {0x07, "NTFS/exFAT", "HPFS/NTFS/exFAT"},
    {0x0B, "FAT32", "W95 FAT32"},
    {0x0C, "FAT32 (LBA)", "W95 FAT32 (LBA)"},
    {0x0E, "FAT16 (LBA)", "W95 FAT16 (LBA)"},
    {0x0F, "Extended (LBA)", "W95 Ext'd (LBA)"},
    {0x11, "Hidden FAT12", NULL},
    {0x12, "Diagnostics", "Compaq diagnostics"},
    {0x14, "Hidden FAT16 <32M", NULL},
    {0x16, "Hidden FAT16", NULL},
    {0x17, "Hidden NTFS/exFAT", "Hidden HPFS/NTFS"},
    {0x1B, "Hidden FAT32", "Hidden W95 FAT32"},
    {0x1C, "Hidden FAT32 (LBA)", "Hidden W95 FAT32 (LBA)"},
    {0x1E, "Hidden FAT16 (LBA)", "Hidden W95 FAT16 (LBA)"},
    {0x27, "Windows recovery", "Hidden NTFS WinRE"},
    {0x39, "Plan 9", NULL},
    {0x41, "PowerPC PReP boot", "PPC PReP Boot"},
    {0x42, "Windows dynamic", "SFS"},
    {0x4D, "QNX 4", "QNX4.x"},
    {0x52, "CP/M", NULL},
    {0x63, "Unix System V", "GNU HURD or SysV"},
    {0x76, "PiStorm/Amiga", NULL},
    {0x81, "Minix", "Minix / old Linux"},
    {0x82, "Linux swap", "Linux swap / Solaris"},
    {0x83, "Linux", NULL},
    {0x85, "Linux extended", NULL},
    {0x8E, "Linux LVM", NULL},
    {0xA2, "Altera boot", NULL},
    {0xA5, "FreeBSD", NULL},
    {0xA6, "OpenBSD", NULL},
    {0xA8, "Darwin UFS", NULL},
    {0xA9, "NetBSD", NULL},
    {0xAB, "Darwin boot", NULL},
    {0xAF, "HFS/HFS+", NULL},
    {0xBF, "Solaris", NULL},
    {0xDA, "Non-FS data", NULL},
    {0xE8, "LUKS", NULL},
    {0xEA, "Linux boot", "Linux extended boot"},
    {0xEB, "BeOS/Haiku", "BeOS fs"},
    {0xEE, "GPT protective", "GPT"},
    {0xEF, "EFI system", "EFI (FAT-12/16/32)"},
    {0xFB, "VMware VMFS", NULL},
    {0xFD, "Linux RAID", "Linux raid autodetect"},
};

/* `code` is the MBR type that means the same, or 0. */
static const struct {
    const char *guid;
    const char *name;
    uint8_t code;
} gpt_types[] = {
    {"C12A7328-F81F-11D2-BA4B-00A0C93EC93B", "EFI system", 0xEF},
    {"21686148-6449-6E6F-744E-656564454649", "BIOS boot", 0},
    {"EBD0A0A2-B9E5-4433-87C0-68B6B72699C7", "Microsoft basic data", 0x07},
    {"E3C9E316-0B5C-4DB8-817D-F92DF00215AE", "Microsoft reserved", 0},
    {"DE94BBA4-06D1-4D40-A16A-BFD50179D6AC", "Windows recovery environment", 0x27},
    {"0FC63DAF-8483-4772-8E79-3D69D8477DE4", "Linux filesystem", 0x83},
    {"0657FD6D-A4AB-43C4-84E5-0933C84B4F4F", "Linux swap", 0x82},
    {"933AC7E1-2EB4-4F13-B844-0E14E2AEF915", "Linux home", 0},
    {"A19D880F-05FC-4D3B-A006-743F0F84911E", "Linux RAID", 0xFD},
    {"E6D6D379-F507-44C2-A23C-238F2A3DF928", "Linux LVM", 0x8E},
    {"BC13C2FF-59E6-4262-A352-B275FD6F7172", "Linux extended boot", 0xEA},
    {"44479540-F297-41B2-9AF7-D131D5F0458A", "Linux root (x86)", 0},
    {"4F68BCE3-E8CD-4DB1-96E7-FBCAF984B709", "Linux root (x86-64)", 0},
    {"69DAD710-2CE4-4E3C-B16C-21A1D49ABED3", "Linux root (ARM)", 0},
    {"B921B045-1DF0-41C3-AF44-4C6F280D3FAE", "Linux root (ARM-64)", 0},
    {"72EC70A6-CF74-40E6-BD49-4BDA08E8F224", "Linux root (RISC-V-64)", 0},
    {"3B8F8425-20E0-4F3B-907F-1A25A76F98E8", "Linux server data", 0},
    {"4D21B016-B534-45C2-A9FB-5C16E091FD2D", "Linux variable data", 0},
    {"8DA63339-0007-60C0-C436-083AC8230908", "Linux reserved", 0},
    {"9E1A2D38-C612-4316-AA26-8B49521E5A8B", "PowerPC PReP boot", 0x41},
    {"83BD6B9D-7F41-11DC-BE0B-001560B84F0F", "FreeBSD boot", 0},
    {"516E7CB5-6ECF-11D6-8FF8-00022D09712B", "FreeBSD swap", 0},
    {"516E7CB6-6ECF-11D6-8FF8-00022D09712B", "FreeBSD UFS", 0},
    {"516E7CBA-6ECF-11D6-8FF8-00022D09712B", "FreeBSD ZFS", 0},
    {"824CC7A0-36A8-11E3-890A-952519AD3F61", "OpenBSD data", 0xA6},
    {"49F48D5A-B10E-11DC-B99B-0019D1879648", "NetBSD FFS", 0xA9},
    {"48465300-0000-11AA-AA11-00306543ECAC", "Apple HFS/HFS+", 0xAF},
    {"7C3457EF-0000-11AA-AA11-00306543ECAC", "Apple APFS", 0},
    {"FE3A2A5D-4F32-41A7-B725-ACCC3285A309", "ChromeOS kernel", 0},
    {"3CB8E202-3B7E-47DD-8A3C-7FF2A13CFCEC", "ChromeOS root fs", 0},
};

/* sfdisk's shortcuts and aliases, each with the names that it stands for on MBR and GPT. */
static const struct {
    const char *shortcut;
    const char *alias;
    const char *names[2];
} aliases[] = {
    {"L", "linux", {"Linux", "Linux filesystem"}},
    {"S", "swap", {"Linux swap", "Linux swap"}},
    {"Ex", "extended", {"Extended", ""}},
    {"X", "linuxex", {"Linux extended", ""}},
    {"H", "home", {"", "Linux home"}},
    {"U", "uefi", {"EFI system", "EFI system"}},
    {"U", "esp", {"EFI system", "EFI system"}},
    {"R", "raid", {"Linux RAID", "Linux RAID"}},
    {"V", "lvm", {"Linux LVM", "Linux LVM"}},
};

bool platter_type_at(platter_table_kind kind, size_t index, platter_type *type)
{
    *type = (platter_type){0};
    if (kind == PLATTER_TABLE_GPT)
        return index < COUNT_OF(gpt_types) &&
               platter_guid_parse(gpt_types[index].guid, &type->guid);
    if (index < COUNT_OF(mbr_types))
        type->code = mbr_types[index].code;
    return type->code != 0;
}

platter_type platter_type_of(platter_table_kind kind, uint8_t code)
{
    platter_type type = {.code = code};
    for (size_t i = 0; kind == PLATTER_TABLE_GPT && i < COUNT_OF(gpt_types); i++) {
        /* Every FAT type is basic data. */
        if (gpt_types[i].code == code || (gpt_types[i].code == PLATTER_TYPE_DATA && type.code != 0))
            platter_type_at(kind, i, &type);
    }
    return type;
}

bool platter_type_is(platter_type type, uint8_t code)
{
    return type.code == code || platter_type_equal(type, platter_type_of(PLATTER_TABLE_GPT, code));
}

bool platter_type_is_bios_boot(platter_type type)
{
    return strcmp(platter_guid_format(type.guid).text, "21686148-6449-6E6F-744E-656564454649") == 0;
}

bool platter_type_is_dynamic(platter_type type)
{
    const platter_word guid = platter_guid_format(type.guid);
    return type.code == 0x42 || strcmp(guid.text, "5808C8AA-7E8F-42E0-85D2-E1E90434CFB3") == 0 ||
           strcmp(guid.text, "AF9B60A0-1431-4F62-BC68-3311714A69AD") == 0;
}

platter_type platter_type_convert(platter_type type, platter_table_kind kind, uint8_t contents)
{
    uint8_t code = type.code, listed = 0;
    for (size_t i = 0; i < COUNT_OF(gpt_types); i++) {
        platter_type known;
        platter_type_at(PLATTER_TABLE_GPT, i, &known);
        if (type.code != 0 ? gpt_types[i].code == type.code : platter_type_equal(type, known))
            listed = gpt_types[i].code;
    }
    if ((type.code != 0) == (kind == PLATTER_TABLE_MBR) &&
        !platter_type_equal(type, (platter_type){0}))
        return type;
    if (listed != 0 && listed != PLATTER_TYPE_DATA)
        code = listed;
    else if (contents != 0)
        code = contents;
    else
        code = listed != 0 || (code != 0 && code < 0x20) ? PLATTER_TYPE_DATA : PLATTER_TYPE_LINUX;
    return platter_type_of(kind, code);
}

uint8_t platter_type_for_lba(uint8_t code)
{
    const uint8_t hidden = code & 0x10, plain = code & 0xEF;
    return plain == 0x0B                                     ? hidden | 0x0C
           : plain == 0x01 || plain == 0x04 || plain == 0x06 ? hidden | 0x0E
                                                             : code;
}

bool platter_type_equal(platter_type left, platter_type right)
{
    return left.code == right.code && memcmp(&left.guid, &right.guid, sizeof left.guid) == 0;
}

const char *platter_type_name(platter_type type)
{
    const platter_table_kind kind = type.code != 0 ? PLATTER_TABLE_MBR : PLATTER_TABLE_GPT;
    platter_type known;
    for (size_t i = 0; platter_type_at(kind, i, &known); i++)
        if (platter_type_equal(type, known))
            return kind == PLATTER_TABLE_MBR ? mbr_types[i].name : gpt_types[i].name;
    return "";
}

platter_word platter_type_format(platter_type type)
{
    return type.code != 0 || platter_type_equal(type, (platter_type){0})
               ? platter_word_format("%02x", type.code)
               : platter_guid_format(type.guid);
}

platter_word platter_type_title(platter_type type)
{
    const char *name = platter_type_name(type);
    if (*name == '\0')
        return platter_type_format(type);
    return type.code != 0 ? platter_word_format("%02x %s", type.code, name)
                          : platter_word_format("%s", name);
}

/* Compares only letters and digits. */
static bool same_name(const char *text, const char *name)
{
    for (; name != NULL; text++, name++) {
        while (*text != '\0' && !isalnum((unsigned char)*text))
            text++;
        while (*name != '\0' && !isalnum((unsigned char)*name))
            name++;
        if (platter_text_upper((unsigned char)*text) != platter_text_upper((unsigned char)*name))
            return false;
        if (*text == '\0')
            return true;
    }
    return false;
}

bool platter_type_parse(platter_table_kind kind, const char *text, platter_type *type,
                        platter_error *error)
{
    const bool gpt = kind == PLATTER_TABLE_GPT;
    /* To sfdisk a capital E is an extended partition, and a small e is type 0e. */
    const char *name = !gpt && strcmp(text, "E") == 0 ? "Extended" : text;
    uint64_t code;
    *type = (platter_type){0};
    if (gpt && platter_guid_parse(name, &type->guid))
        return true;
    if (!gpt && platter_number_parse(name, 16, 0xFF, &code)) {
        type->code = (uint8_t)code;
        return true;
    }
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (platter_text_same(text, aliases[i].shortcut) ||
            platter_text_same(text, aliases[i].alias))
            name = aliases[i].names[gpt];
    for (size_t i = 0; platter_type_at(kind, i, type); i++)
        if (gpt ? same_name(name, gpt_types[i].name)
                : same_name(name, mbr_types[i].name) || same_name(name, mbr_types[i].other_name))
            return true;
    if (gpt)
        return platter_fail(
            error,
            _("'%s' is not a GPT partition type; give a GUID, a name, or one of L, S, H, U, R and V"),
            text);
    return platter_fail(
        error,
        _("'%s' is not an MBR partition type; give a hex code such as 0c, a name, or one of L, S, Ex, X, U, R and V"),
        text);
}
