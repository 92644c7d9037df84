/* FAT12, FAT16 and FAT32: sizing, the boot sector, and making a volume. */
#ifndef PLATTER_FAT_H
#define PLATTER_FAT_H

#include "platter/base/text.h"
#include "platter/fs/fs.h"

enum { PLATTER_FAT_NAME_BYTES = 11, PLATTER_FAT_OEM_BYTES = 8 };
#define PLATTER_FAT_DOS_OEM "MSDOS5.0"

typedef struct {
    platter_fs fs;
    uint32_t sector_bytes;
    uint32_t total_sectors;
    uint32_t cluster_sectors;
    uint32_t reserved_sectors;
    uint32_t fat_count;
    uint32_t fat_sectors;  /* of each */
    uint32_t root_entries; /* 0 on FAT32 */
    uint32_t root_sectors;
    uint32_t data_sector; /* where cluster 2 starts */
    uint32_t cluster_count;
    uint8_t media;
} platter_fat_layout;

typedef struct {
    platter_fat_layout layout;
    platter_geometry geometry;
    uint32_t hidden_sectors;
    uint8_t oem[PLATTER_FAT_OEM_BYTES];
    bool is_short;   /* DOS 2 and 3.0: code follows the 16 bits of hidden sectors */
    bool is_implied; /* DOS 1: there is no BPB, and the size and the FAT's first byte give the
                        layout */
    bool is_atari;
    bool has_serial; /* DOS 4 and later */
    bool has_label;
    uint8_t drive;
    bool dirty;
    uint32_t serial;
    uint8_t label[PLATTER_FAT_NAME_BYTES];
    uint32_t root_cluster, info_sector, backup_sector; /* FAT32; the last two may be 0 */
    bool mirrored;                                     /* otherwise only `active_fat` is in use */
    uint32_t active_fat;
} platter_fat_boot;

/* The sizing engine: a pure function of the site's size and the options. Each value that is
 * given is honoured exactly, or refused. `reasons` may be NULL. */
bool platter_fat_solve(const platter_site *site, const platter_fs_options *options,
                       platter_fat_layout *layout, platter_notes *reasons, platter_error *error);
/* The standard floppy that a volume on this site is, or NULL. */
const platter_floppy *platter_fat_floppy(const platter_site *site,
                                         const platter_fs_options *options);

/* The whole boot record of a new volume: its layout, place and identity. */
bool platter_fat_design(const platter_site *site, const platter_fs_options *options,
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
