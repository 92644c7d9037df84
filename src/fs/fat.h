/* FAT12, FAT16 and FAT32: sizing, the boot sector, and making a volume. */
#ifndef PLATTER_FS_FAT_PRIVATE_H
#define PLATTER_FS_FAT_PRIVATE_H

#include "fs/fs.h"
#include "platter/fs/fat.h"

/* The sizing engine: a pure function of the target's size and the options. Each value that is
 * given is honoured exactly, or refused. `reasons` may be NULL. */
bool platter_fat_solve(const platter_mkfs_target *target, const platter_fs_options *options,
                       platter_fat_layout *layout, platter_notes *reasons, platter_error *error);
/* The standard floppy that a volume on this target is, or NULL. */
const platter_floppy *platter_fat_floppy(const platter_mkfs_target *target,
                                         const platter_fs_options *options);

/* The whole boot record of a new volume: its layout, place and identity. */
bool platter_fat_design(const platter_mkfs_target *target, const platter_fs_options *options,
                        const platter_stamp *stamp, platter_fat_boot *boot, platter_notes *reasons,
                        platter_error *error);
/* Plans an empty volume without boot code. */
void platter_fat_format(const platter_region *region, const platter_fat_boot *boot,
                        const platter_stamp *stamp, platter_plan *plan);

/* Whether a sector presents itself as a FAT boot sector, however wrong its values. */
bool platter_fat_claims(const uint8_t *sector);
/* Fails, naming the field, if the values cannot describe a volume. */
bool platter_fat_decode(const uint8_t *sector, platter_fat_boot *boot, platter_error *error);
/* The same for a volume, which may be a floppy that has no BPB. */
bool platter_fat_read_boot(const platter_region *region, const uint8_t *sector,
                           platter_fat_boot *boot, platter_error *error);
/* Fills 512 bytes, with zeros where the code goes. */
void platter_fat_encode(const platter_fat_boot *boot, uint8_t *sector);
/* Where the BPB ends and the code starts. */
uint32_t platter_fat_code_offset(platter_fs fs);
uint32_t platter_fat_entry_bits(platter_fs fs);
/* Plans a change to bytes of the boot sector, and of its backup if there is one. */
bool platter_fat_patch_boot(const platter_region *region, const platter_fat_boot *boot,
                            uint32_t offset, const void *bytes, size_t length, platter_plan *plan,
                            platter_error *error);

/* An empty label gives "NO NAME". */
bool platter_fat_encode_label(const char *label, const platter_codepage *page,
                              uint8_t field[PLATTER_FAT_NAME_BYTES], platter_error *error);

bool platter_fat_encode_oem(const char *oem, uint8_t field[PLATTER_FAT_OEM_BYTES],
                            platter_error *error);
/* Whether MS-DOS goes by the BPB under this OEM name. */
bool platter_fat_is_trusted(const platter_fat_boot *boot);
/* Fails, saying why, if MS-DOS would misread this layout under any name. */
bool platter_fat_suits_ms_dos(const platter_fat_layout *layout, platter_error *why);

void platter_fat_drop_label(platter_fat_boot *boot);

#endif
