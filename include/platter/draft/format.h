/* What a user asks of a new volume. */
#ifndef PLATTER_FORMAT_H
#define PLATTER_FORMAT_H

#include "platter/boot/boot.h"
#include "platter/survey/survey.h"

typedef struct platter_dos platter_dos;
typedef struct platter_source platter_source;

/* What a volume's boot sector is to do. With none of these it is left as it is. */
typedef struct {
    const char *code_path; /* the user's own code */
    const char *file;      /* the file in the root directory for our code to load */
    platter_address address;
    const platter_dos *dos; /* to install in place of either; it must outlive the plan */
} platter_boot_choice;

typedef struct {
    platter_fs_options options;
    uint32_t sector_bytes;        /* 0: the disk's */
    const char *from;             /* a folder or an archive to fill it from */
    const platter_source *source; /* that folder, if it has been scanned already */
    const char *image;            /* a file of raw contents, instead of all the above */
    platter_boot_choice boot;
    bool for_bios, for_uefi; /* it is meant to boot, so the lack of a loader is warned of */
    /* mkfs.fat's extras */
    const char *message_path; /* for the boot sector of a disk that does not boot */
    const char *bad_blocks_path;
    bool test_surface;
    bool fake_mbr; /* an entry in the boot sector that describes the volume itself */
} platter_recipe;

#endif
