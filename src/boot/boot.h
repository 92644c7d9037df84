/* BIOS boot code: our own and the user's, for the MBR and for FAT boot sectors. */
#ifndef PLATTER_BOOT_BOOT_PRIVATE_H
#define PLATTER_BOOT_BOOT_PRIVATE_H

#include "fs/fat.h"
#include "platter/boot/boot.h"

enum { PLATTER_MBR_CODE_BYTES = 440 }; /* the disk id and the table follow */

/* Installs our MBR code, or that in the file at `path`. The table and the disk id stay. */
bool platter_boot_install_mbr(platter_plan *plan, const char *path, platter_error *error);

/* These act on the FAT volume that the plan leaves in the region. They keep its BPB, and update
 * the backup boot sector. */

/* Code that says that the disk is not bootable: in `message`, or in English if that is NULL. */
bool platter_boot_install_stub(platter_plan *plan, const platter_region *region,
                               const char *message, platter_notes *notes, platter_error *error);
/* The user's boot sector, from a file. */
bool platter_boot_install_code(platter_plan *plan, const platter_region *region, const char *path,
                               platter_error *error);
/* Code that loads the file with this 8.3 name, as it stands in a directory entry. */
bool platter_boot_install_loader(platter_plan *plan, const platter_region *region,
                                 const uint8_t *short_name, uint64_t file_bytes,
                                 platter_address address, platter_error *error);

typedef enum {
    PLATTER_CODE_NONE,
    PLATTER_CODE_STUB,   /* ours or another formatter's: it only prints a message */
    PLATTER_CODE_LOADER, /* ours */
    PLATTER_CODE_OTHER,
} platter_code_kind;

/* How our code starts a file: by loading all of it, or as MS-DOS up to 6, or 7, wants it. */
typedef enum { PLATTER_BOOTS_WHOLE, PLATTER_BOOTS_MS_DOS, PLATTER_BOOTS_MS_DOS_7 } platter_protocol;

typedef struct {
    platter_code_kind kind;
    platter_protocol protocol;
    platter_address address;
    bool is_foreign_stub;
    uint8_t short_name[PLATTER_FAT_NAME_BYTES]; /* of the file that our code loads, */
    uint64_t most_bytes;                        /* and its limit */
} platter_code;

/* What the code in a FAT boot sector is. */
platter_code platter_boot_identify(const uint8_t *sector, platter_fs fs);
bool platter_boot_is_own_mbr(const uint8_t *sector);

/* Whether a boot sector holds the "not bootable" code of mkfs.fat or mkntfs. */
bool platter_boot_is_foreign_stub(const uint8_t *sector);
/* Whether firmware would start a file of this name from EFI/BOOT. */
bool platter_boot_is_efi_name(const char *name);
/* Whether a file of such a name starts as a program, and has no header for another machine or
 * purpose, or for a longer file. */
bool platter_boot_is_efi_program(const char *name, const uint8_t head[PLATTER_SECTOR_MIN],
                                 uint64_t size_bytes);

#endif
