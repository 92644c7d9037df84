#include "boot/dos.h"

#include "base/common.h"
#include "fs/ops.h"

/* In the order in which they are looked for. */
static const struct {
    const char *name;
    const char *files[2]; /* the second may be NULL */
    platter_protocol protocol;
    uint16_t segment;
} systems[] = {
    {"MS-DOS", {"IO.SYS", "MSDOS.SYS"}, PLATTER_BOOTS_MS_DOS, 0},
    {"PC DOS", {"IBMBIO.COM", "IBMDOS.COM"}, PLATTER_BOOTS_MS_DOS, 0},
    {"EDR-DOS", {"DRBIO.SYS", "DRDOS.SYS"}, PLATTER_BOOTS_WHOLE, 0x70},
    {"FreeDOS", {"KERNEL.SYS", NULL}, PLATTER_BOOTS_WHOLE, 0x60},
};

const char *const *platter_dos_first_files(size_t index)
{
    return index < COUNT_OF(systems) && systems[index].protocol == PLATTER_BOOTS_MS_DOS
               ? systems[index].files
               : NULL;
}

bool platter_dos_is_system_name(const char *name)
{
    bool found = platter_text_same(name, "COMMAND.COM");
    for (size_t i = 0; i < 2 * COUNT_OF(systems); i++)
        found |= systems[i / 2].files[i % 2] != NULL &&
                 platter_text_same(name, systems[i / 2].files[i % 2]);
    return found;
}

static bool supply(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                   size_t length, platter_error *error)
{
    (void)error;
    memcpy(bytes, ((platter_dos *)self)->contents[item] + offset, length);
    return true;
}

/* `*found` says whether it is there. */
static bool take(platter_dos *dos, platter_dos_fetch *fetch, void *context, const char *name,
                 uint8_t attributes, bool *found, platter_error *error)
{
    size_t length = 0;
    int64_t modified = 0;
    if (!fetch(context, name, &dos->contents[dos->count], &length, &modified, error))
        return false;
    *found = dos->contents[dos->count] != NULL;
    if (*found) {
        dos->files[dos->count] =
            (platter_source){.origin = {NULL, name, length, &dos->supplier, dos->count},
                             .modified = modified,
                             .attributes = attributes};
        dos->count++;
    }
    return true;
}

static bool mentions(const platter_dos *dos, size_t index, const char *text)
{
    return memmem(dos->contents[index], (size_t)dos->files[index].origin.size_bytes, text,
                  strlen(text)) != NULL;
}

/* Only its contents tell MS-DOS 7 from 6, or EDR-DOS in one file from FreeDOS. */
static void look_inside(platter_dos *dos, size_t system)
{
    if (system == 0 && dos->files[0].origin.size_bytes >= 2 &&
        memcmp(dos->contents[0], "MZ", 2) == 0) {
        dos->name = "MS-DOS 7";
        dos->protocol = PLATTER_BOOTS_MS_DOS_7;
    }
    if (systems[system].files[1] == NULL &&
        (mentions(dos, 0, "DR-DOS") || mentions(dos, 0, "DRDOS") || mentions(dos, 0, "EDR-")))
        dos->name = "EDR-DOS";
    dos->is_old = dos->protocol == PLATTER_BOOTS_MS_DOS;
    dos->most_bytes = dos->is_old ? 2 * GIB : UINT64_MAX;
}

static bool gather(platter_dos *dos, platter_dos_fetch *fetch, void *context, platter_error *error)
{
    const uint8_t system_file = PLATTER_READ_ONLY | PLATTER_HIDDEN | PLATTER_SYSTEM;
    const char *missing = _("%s is there, but %s needs %s too");
    bool found = false;
    size_t i = 0;
    for (; i < COUNT_OF(systems) && !found; i += !found)
        if (!take(dos, fetch, context, systems[i].files[0], system_file, &found, error))
            return false;
    if (!found)
        return platter_fail(
            error,
            _("no DOS is there: it has none of KERNEL.SYS, IO.SYS, IBMBIO.COM and DRBIO.SYS"));
    dos->name = systems[i].name;
    dos->protocol = systems[i].protocol;
    dos->address = (platter_address){systems[i].segment, 0};
    look_inside(dos, i);
    if (dos->files[0].origin.size_bytes == 0)
        return platter_fail(error, _("%s is empty"), systems[i].files[0]);
    if (systems[i].files[1] != NULL &&
        !take(dos, fetch, context, systems[i].files[1], system_file, &found, error))
        return false;
    if (!found && dos->protocol != PLATTER_BOOTS_MS_DOS_7) /* there it only holds settings */
        return platter_fail(error, missing, systems[i].files[0], dos->name, systems[i].files[1]);
    if (!take(dos, fetch, context, "COMMAND.COM", 0, &found, error))
        return false;
    if (!found)
        return platter_fail(error, missing, systems[i].files[0], dos->name, "COMMAND.COM");
    /* Before 3.31, DOS counts a volume's sectors in 16 bits. */
    const size_t shell = dos->count - 1;
    if (dos->is_old &&
        (mentions(dos, shell, "Version 2.") ||
         (mentions(dos, shell, "Version 3.") && !mentions(dos, shell, "Version 3.31"))))
        dos->most_bytes = (uint64_t)UINT16_MAX * PLATTER_SECTOR_MIN;
    return true;
}

platter_dos *platter_dos_recognise(platter_dos_fetch *fetch, void *context, platter_error *error)
{
    platter_dos *dos = calloc(1, sizeof *dos);
    if (dos == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    dos->supplier.read = supply;
    if (gather(dos, fetch, context, error))
        return dos;
    platter_dos_free(dos);
    return NULL;
}

void platter_dos_free(void *object)
{
    platter_dos *dos = object;
    for (size_t i = 0; dos != NULL && i < COUNT_OF(dos->contents); i++)
        free(dos->contents[i]);
    free(dos);
}

static bool check_old(const platter_dos *dos, const platter_mkfs_target *target,
                      const platter_fat_layout *layout, platter_error *error)
{
    if (!platter_fs_has_fixed_root(layout->fs))
        return platter_fail(error, _("it does not know FAT32; use FAT16, of up to %s"),
                            platter_size_format(dos->most_bytes).text);
    if ((uint64_t)layout->total_sectors * PLATTER_SECTOR_MIN > dos->most_bytes ||
        layout->cluster_sectors > 64)
        return platter_fail(error, _("it takes volumes of up to %s, with clusters of up to 32 KiB"),
                            platter_size_format(dos->most_bytes).text);
    if (target->in_table &&
        platter_chs_from_lba(target->geometry, target->hidden_sectors + layout->total_sectors - 1)
                .cylinder >= PLATTER_BIOS_CYLINDERS)
        return platter_fail(error, _("it reads by CHS, and the volume ends beyond cylinder 1023"));
    if (layout->root_entries == 16)
        return platter_fail(error,
                            _("it cannot read a root directory of 16 entries; format with -r 224"));
    return platter_fat_suits_ms_dos(layout, error);
}

bool platter_dos_check(const platter_dos *dos, const platter_mkfs_target *target,
                       const platter_fat_layout *layout, platter_error *error)
{
    const bool ok =
        layout->sector_bytes != PLATTER_SECTOR_MIN
            ? platter_fail(error, _("a BIOS boots only from 512-byte sectors"))
        : !target->in_table && target->region.size_bytes > 2880 * KIB
            ? platter_fail(error,
                           _("it finds the volumes of a hard disk by an MBR, and there is none"))
            : !dos->is_old || check_old(dos, target, layout, error);
    return ok ||
           platter_fail_in(error, _("%s cannot boot from %s"), dos->name, target->subject.text);
}
