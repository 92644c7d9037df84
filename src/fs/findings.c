#include "fs/findings.h"

#include <stdarg.h>

#include "base/common.h"

enum { MOST_OF_A_KIND = 10 };

#define FSCK N_("run fsck.fat or fsck.exfat on the volume; platter does not guess about file data")
#define REFORMAT N_("copy the files out with 'platter get'; do not write to this volume")
#define OWN_TOOL N_("keep a copy of the disk, then use the file system's own repair tool")
#define RESCUE N_("'platter rescue' finds the volumes, and offers a table that fits them")
#define NO_NEED N_("none is needed")

/* `fix` is for a finding that cannot be mended here. */
static const struct {
    const char *id;
    bool is_fault;
    const char *effect, *fix;
} kinds[PLATTER_FINDING_COUNT] = {
    {"overlap", true, N_("writing to one place destroys data in the other"), RESCUE},
    {"past-end", true,
     N_("whatever lay in the missing part is lost, and systems may refuse the partition"),
     N_("get a whole copy of the image, or write it to a larger disk")},
    {"table-damage", true, N_("partitions are missing, and systems may disagree about which"),
     RESCUE},
    {"gpt-damage", true,
     N_("firmware may refuse the disk, and one more fault would lose the table"),
     N_("mend the partitions first; then write the table")},
    {"foreign-table", false, N_("its partitions are not checked"), NO_NEED},
    {"several-active", true, N_("most MBR code stops with an error"),
     N_("keep one: platter set DISK -p N --bootable")},
    {"chs-fields", true, N_("DOS, and boot code that reads by CHS, go to the wrong sectors"),
     N_("mend the table first")},
    {"chs-omitted", false, N_("it matters only to systems without LBA"), NO_NEED},
    {"chs-type", true,
     N_("DOS and Windows 9x address it by CHS, wrap around, and overwrite other data"),
     N_("mend the table first")},
    {"chs-extended", false, N_("it matters only to DOS and Windows 9x, which need type 0f"),
     N_("for them, set the type to 0f")},
    {"geometry", true, N_("boot code that trusts the boot sector reads the wrong sectors"),
     N_("mend the table first")},
    {"geometry-unused", false, N_("it matters only to BIOS boot code"), NO_NEED},
    {"hidden-sectors", true, N_("boot code cannot find the volume's files"),
     N_("mend the table first")},
    {"hidden-unused", false, N_("it matters only to BIOS boot code"), NO_NEED},
    {"volume-too-large", true, N_("files at its end are lost, or written over what follows"),
     N_("get a whole copy of the image; if the entry is too short, 'platter rescue' mends it")},
    {"volume-smaller", false, N_("the rest is unused"), NO_NEED},
    {"type", true, N_("Windows, DOS and cameras may ignore or misread the volume"),
     N_("mend the table first")},
    {"type-tolerated", false, N_("systems go by the boot sector; only old DOS goes by the type"),
     NO_NEED},
    {"two-geometries", false,
     N_("its boot code may rely on the boot sector's, and stop if that is changed"),
     N_("none while it boots; 'platter check --repair --geometry H/S' sets the one that you name")},
    {"dos-layout", false,
     N_("MS-DOS misreads the volume, and corrupts it when it writes; other systems do not mind"),
     N_("for MS-DOS, copy the files to a volume that platter makes with its defaults")},
    {"dos-oem", false,
     N_("MS-DOS 4 may work out a layout of its own, and corrupt the volume; other systems do not mind"),
     N_("for MS-DOS, set the name: platter boot DISK -p N --oem MSDOS5.0")},
    {"dos-ebr", false,
     N_("MS-DOS misses drives, and can write outside its partitions; other systems do not mind"),
     N_("for MS-DOS, copy the files to a disk that is partitioned with --align cylinder")},
    {"hybrid-iso", false, N_("its entries overlap and its tables differ on purpose"), NO_NEED},
    {"lost-volume", false, N_("no system finds it, and a new partition would overwrite it"),
     RESCUE},
    {"boot-sector", true, N_("systems cannot mount the volume, and offer to format it"),
     N_("do not format it; 'platter rescue' rebuilds the boot sector where that can be done")},
    {"under-way", true, N_("systems cannot mount the volume, and offer to format it"),
     N_("do not format it; run 'platter undo', and if that has no record, run it as the user and on the machine that made the change")},
    {"boot-sector", true, N_("systems cannot mount the volume"), OWN_TOOL},
    {"backup-boot-sector", true,
     N_("repair tools would restore wrong values, and some systems refuse the volume"), OWN_TOOL},
    {"leftover-signature", true, N_("systems may mount the wrong thing, or nothing"),
     N_("find out which of the two holds your files, and copy them out before you erase either")},
    {"cluster-count", true,
     N_("systems read the volume differently, and writing to it can destroy files"),
     N_("'platter resize' gives it a layout on which they agree")},
    {"cluster-count", true,
     N_("systems read the volume differently, and writing to it can destroy files"), REFORMAT},
    {"reserved-entries", true, N_("some systems refuse the volume, or take it for unclean"), FSCK},
    {"fat-copies", true, N_("which files are whole depends on the copy that a system reads"), FSCK},
    {"dirty", true, N_("the last writes may be incomplete"),
     N_("run fsck.fat or fsck.exfat on the volume, which also clears the flag")},
    {"lost-clusters", true, N_("that room cannot be used"), FSCK},
    {"crossed-chain", true, N_("writing to one file destroys the other"), FSCK},
    {"looping-chain", true, N_("part of it is lost, and a reader may hang"), FSCK},
    {"short-chain", true, N_("its end cannot be read"), FSCK},
    {"long-chain", true, N_("room is wasted, or its size is wrong"), FSCK},
    {"unreadable", true, N_("what is in it cannot be reached"), OWN_TOOL},
    {"bad-entry", true, N_("systems hide the file, or refuse its folder"), FSCK},
    {"system-table", true, N_("systems refuse the volume, or mount it only for reading"), FSCK},
    {"bitmap", true, N_("the next file to be written overwrites them"), FSCK},
    {"bad-name", true, N_("some systems cannot open or delete it"), FSCK},
    {"name-hash", true, N_("systems list the file, and cannot open it"), FSCK},
    {"duplicate-name", true, N_("only one of them can be opened"), FSCK},
    {"dot-entries", true, N_("DOS goes astray in it, and Linux may refuse it"), FSCK},
    {"orphaned-long-name", true, N_("a file may show only its short name"), FSCK},
    {"labels", true, N_("systems show different labels"), FSCK},
    {"label-unset", false, N_("systems go by the root directory"), NO_NEED},
    {"free-count", true, N_("systems report the wrong free space"), FSCK},
};

void platter_findings_start(platter_findings *findings, uint32_t partition)
{
    findings->partition = partition;
    memset(findings->seen, 0, sizeof findings->seen);
}

void platter_findings_add(platter_findings *findings, platter_finding_kind kind, bool mendable,
                          const char *format, ...)
{
    findings->faults += kinds[kind].is_fault;
    if (findings->seen[kind]++ >= MOST_OF_A_KIND) {
        findings->omitted++;
        return;
    }
    platter_finding finding = {kinds[kind].id,
                               findings->partition,
                               kinds[kind].is_fault,
                               mendable,
                               kind >= PLATTER_FINDING_CLUSTER_COUNT &&
                                   kind < PLATTER_FINDING_BAD_NAME,
                               NULL,
                               _(kinds[kind].effect),
                               mendable ? "platter check --repair" : _(kinds[kind].fix),
                               kind};

    va_list arguments;
    va_start(arguments, format);
    const bool worded = vasprintf(&finding.problem, format, arguments) >= 0;
    va_end(arguments);
    platter_finding *added = worded ? PLATTER_APPEND(&findings->list) : NULL;
    if (added != NULL)
        *added = finding;
    else if (worded)
        free(finding.problem);
    findings->incomplete |= added == NULL;
}

bool platter_findings_add_dirty(platter_findings *findings, size_t first)
{
    bool clean = true;
    for (size_t i = first; i < findings->list.count; i++)
        clean &= findings->list.items[i].mendable || !findings->list.items[i].is_fault;
    platter_findings_add(findings, PLATTER_FINDING_DIRTY, clean,
                         _("the dirty flag is set: the volume was not unmounted"));
    return clean;
}

void platter_findings_withhold(platter_findings *findings, size_t first, const char *fix)
{
    for (size_t i = first; i < findings->list.count; i++) {
        if (findings->list.items[i].mendable)
            findings->list.items[i].fix = fix;
        findings->list.items[i].mendable = false;
    }
}

bool platter_findings_incoherent(const platter_findings *findings)
{
    size_t count = findings->seen[PLATTER_FINDING_COPIES_DIFFER];
    for (platter_finding_kind kind = PLATTER_FINDING_LOST_CLUSTERS;
         kind <= PLATTER_FINDING_DOT_ENTRIES; kind++)
        count += findings->seen[kind];
    return count > 0;
}

void platter_findings_free(platter_findings *findings)
{
    for (size_t i = 0; i < findings->list.count; i++)
        free(findings->list.items[i].problem);
    free(findings->list.items);
    *findings = (platter_findings){0};
}
