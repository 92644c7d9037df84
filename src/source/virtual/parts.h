/* Vetting each kind of virtual disk: it names no other file, and has all that its tables point to.
 */
#ifndef PLATTER_SOURCE_VIRTUAL_PARTS_H
#define PLATTER_SOURCE_VIRTUAL_PARTS_H

#include "disk/disk.h"
#include "platter/base/notes.h"

typedef struct {
    platter_disk *file;
    const char *name;
    uint8_t head[PLATTER_SECTOR_MIN];
    uint64_t table_bytes; /* read so far */
} virtual_disk;

typedef PLATTER_LIST(int) descriptors;

/* tables.c */
bool platter_virtual_start(virtual_disk *disk, platter_disk *file, const char *name,
                           platter_error *error);
/* Fails as cut short unless the file has these bytes. */
bool platter_virtual_has(const virtual_disk *disk, uint64_t offset, uint64_t length,
                         platter_error *error);
/* The caller frees it. */
uint8_t *platter_virtual_read_table(virtual_disk *disk, uint64_t offset, uint64_t length,
                                    platter_error *error);
bool platter_virtual_fail_header(const virtual_disk *disk, platter_error *error);
bool platter_virtual_fail_parent(const virtual_disk *disk, platter_error *error);

/* virtual.c: by qemu-img's name for the format. */
bool platter_vet(virtual_disk *disk, const char *format, platter_error *error);

/* qcow.c, vhd.c and vmdk.c */
bool platter_vet_qcow(virtual_disk *disk, platter_error *error);
bool platter_vet_qed(virtual_disk *disk, platter_error *error);
bool platter_vet_vhd(virtual_disk *disk, platter_error *error);
bool platter_vet_vhdx(virtual_disk *disk, platter_error *error);
bool platter_vet_vmdk(virtual_disk *disk, platter_error *error);
/* Vets and opens the extents that a descriptor names beside `path`, and writes to `fd` a descriptor
 * that names them by `extents`. */
bool platter_vmdk_rewrite(virtual_disk *disk, const char *path, int fd, descriptors *extents,
                          platter_notes *notes, platter_error *error);

#endif
