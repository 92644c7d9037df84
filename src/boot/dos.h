/* The user's own DOS: which it is, what it can use, and the boot sector that starts it. */
#ifndef PLATTER_DOS_H
#define PLATTER_DOS_H

#include "boot/boot.h"
#include "source/source.h"

enum { PLATTER_DOS_FILES = 3 };
#define PLATTER_DOS_FILE_MAX (UINT64_C(1) << 20)

typedef struct platter_dos {
    platter_supplier supplier;
    const char *name; /* "FreeDOS" */
    platter_protocol protocol;
    platter_address address; /* for a kernel that is loaded whole */
    bool is_old;             /* it has neither FAT32 nor LBA, */
    uint64_t most_bytes;     /* and so no larger volume than this */
    size_t count;
    platter_source files[PLATTER_DOS_FILES]; /* the kernel's first, and COMMAND.COM last */
    uint8_t *contents[PLATTER_DOS_FILES];
} platter_dos;

/* Reads the file of this name, in any letter case. It leaves `*bytes` NULL if there is none. */
typedef bool platter_dos_fetch(void *context, const char *name, uint8_t **bytes, size_t *length,
                               int64_t *modified, platter_error *error);

/* Fails, saying what is missing, unless all the files of one DOS are there. */
platter_dos *platter_dos_recognise(platter_dos_fetch *fetch, void *context, platter_error *error);
/* Takes a platter_dos, or NULL. */
void platter_dos_free(void *object);
/* Of the pairs of files that MS-DOS wants first on a volume; NULL past the last. */
const char *const *platter_dos_first_files(size_t index);
bool platter_dos_is_system_name(const char *name);
/* Fails, with the reason, if it cannot boot from this volume there. */
bool platter_dos_check(const platter_dos *dos, const platter_mkfs_target *target,
                       const platter_fat_layout *layout, platter_error *error);

/* The sector for `short_name` and this protocol, on the FAT volume that the plan leaves there. */
bool platter_boot_install_ms_dos(platter_plan *plan, const platter_region *region,
                                 platter_protocol protocol, const uint8_t *short_name,
                                 platter_error *error);

#endif
