/* The table of file systems. All that differs between them is in their operations, and code outside
 * src/fs asks those. NULL means "cannot". */
#ifndef PLATTER_FS_OPS_H
#define PLATTER_FS_OPS_H

#include "fs/files.h"
#include "fs/findings.h"
#include "fs/volume.h"
#include "platter/base/progress.h"
#include "platter/base/spans.h"

enum {
    PLATTER_SAMPLE_NAMES = 4,
    PLATTER_BOOT_RECORD_MAX = PLATTER_EXFAT_BOOT_SECTORS * PLATTER_SECTOR_MAX
};

typedef enum { PLATTER_NOT_THIS, PLATTER_SOUND, PLATTER_DAMAGED } platter_recognition;

/* All that a formatter is given. */
typedef struct {
    const platter_mkfs_target *target;
    const platter_fs_options *options;
    const platter_stamp *stamp;
    const char *from; /* a folder, for a kind that fills the volume itself */
} platter_mkfs_input;

/* A volume that is to have another size. */
typedef struct {
    platter_region region; /* its partition, as it is */
    const platter_volume *volume;
    uint64_t size_bytes;
    uint32_t codepage;
    platter_watcher watcher;
    /* FAT: so much at the start of the data, and so many slots at the start of the root directory,
     * are to be left free. */
    uint64_t clear_bytes;
    uint32_t clear_slots;
} platter_resizing;

/* A sector that may be part of a lost volume. */
typedef struct {
    platter_region room; /* where the volume may lie */
    bool room_is_exact;  /* it is the volume's partition */
    uint64_t offset;     /* on the disk */
    const uint8_t *sector;
    platter_geometry geometry;
    uint32_t codepage;
    bool heads_only; /* no volume is to be rebuilt */
} platter_clue;

/* The least that a volume of unknown size is taken to have. */
#define PLATTER_UNSIZED_BYTES (UINT64_C(1) << 20)

typedef struct {
    uint64_t offset_bytes, size_bytes;
    uint64_t slack_bytes; /* it may be so much smaller */
    bool is_unsized;      /* nothing says where it ends, so its size is all the room */
    platter_basis basis;
    platter_plan mends; /* what it takes to be recognised again */
} platter_candidate;

struct platter_structure;
struct platter_field;

struct platter_fs_ops {
    const char *signature; /* libblkid's name for it */
    const char *checker;   /* the command that mends it, if it has no `check` */

    bool has_bpb;      /* so it takes mkfs.fat's options, and our boot code */
    bool takes_serial; /* of 32 bits, from the user */
    bool firmware_reads;
    uint32_t most_fats;
    uint32_t most_card_cluster_sectors; /* in the SD layout; 0 if that leaves it open */
    uint32_t head_bytes; /* what makes it recognised, if that is more than its first sector */

    /* Looking. `volume` comes with what libblkid has found, if anything. */
    platter_recognition (*recognise)(const platter_region *region, const uint8_t *sector,
                                     platter_volume *volume, platter_error *fault);
    /* The label and the free space, where they take more than the boot sector to find. */
    bool (*measure)(const platter_region *region, uint32_t codepage, platter_volume *volume,
                    platter_error *fault);
    /* Adds the volume's free space, in order and by its place on the disk. Fails, saying why, if
     * the volume is dirty or damaged, since its word on that is then worth nothing. */
    bool (*map)(const platter_region *region, const platter_volume *volume,
                platter_spans *free_space, platter_error *why);
    platter_phrase (*describe)(const platter_volume *volume);
    bool (*confirms_sector_size)(const platter_region *region, const uint8_t *sector,
                                 uint32_t sector_bytes);
    /* Adds the fields of the boot sector, which `current` holds, and what else there is to see. */
    bool (*inspect)(struct platter_structure *current, const platter_region *region,
                    const platter_volume *volume, const char *name, platter_error *error);
    const struct platter_field *(*slot_fields)(uint32_t slot, uint32_t slot_count);
    const struct platter_files_ops *files;

    /* Making. Without `available` it needs no other program. */
    bool (*available)(platter_error *error);
    /* Works out the volume and runs nothing. `reasons` may be NULL. */
    bool (*design)(const platter_mkfs_input *request, platter_volume *volume,
                   platter_notes *reasons, platter_error *error);
    bool (*format)(const platter_mkfs_input *request, const platter_volume *volume,
                   platter_plan *plan, platter_error *error);
    /* A kind with this fills the volume itself: about how large must it be for the folder? */
    bool (*estimate)(const char *from, uint64_t *bytes, platter_error *error);

    /* Checking and mending. `check` examines all that is inside, and plans what can be mended. */
    bool (*check)(const platter_region *region, uint32_t codepage, platter_findings *findings,
                  platter_plan *repairs, platter_error *error);
    /* Why the boot record is not the one to go by, or NULL; and then whether its spare is. */
    const char *(*doubt)(const platter_region *region, const platter_volume *volume,
                         uint32_t codepage, const uint8_t *main, const uint8_t *spare,
                         bool *spare_fits);
    /* Copies into `spare` what is kept up only in the main copy. */
    void (*level)(const uint8_t *main, uint8_t *spare);
    /* Where this boot sector has its spare, however damaged it may be otherwise. */
    uint64_t (*spare_offset)(const uint8_t *sector);
    /* With the boot sector gone: is a spare in its usual place? */
    bool (*find_spare)(const platter_region *region, uint64_t *offset, size_t *length);
    /* Renews the checksum of a boot record that was changed. */
    void (*seal)(uint8_t *boot_record, uint32_t sector_bytes);

    /* Resizing. Both refuse a damaged volume, naming the cure, and leave it to the caller to hide
     * the volume meanwhile. `recover` takes no size. It makes a dirty volume clean as mounting it
     * would, and `resize` includes that. */
    bool (*recover)(const platter_resizing *job, platter_plan *plan, platter_error *error);
    /* If the size is too small it fails and sets `*least_bytes`. With a size of 0 that is all that
     * it does. */
    bool (*resize)(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                   platter_error *error);
    /* Has the kernel grow it where it is mounted. `fd` is of a folder on it. */
    bool (*grow_mounted)(const platter_region *region, int fd, uint64_t size_bytes,
                         platter_error *error);

    /* Rescue. `trace` is asked about millions of sectors, and must rule most out at once. */
    bool (*trace)(const platter_clue *clue, platter_candidate *candidate);
    /* Adds the sectors beyond its head that `trace` would follow. */
    void (*add_remnants)(const platter_region *region, const platter_volume *volume,
                         platter_spans *sectors);
    /* Adds the first few names in the root directory. */
    void (*sample)(const platter_region *region, uint32_t codepage, platter_notes *names);
};

/* NONE gives FAT's. */
const platter_fs_ops *platter_fs_ops_of(platter_fs fs);
/* In the order in which they are tried on a volume; NULL past the last. */
const platter_fs_ops *platter_fs_ops_at(size_t index);
/* Whether a new volume of this kind can be filled from a folder. */
bool platter_fs_can_fill(platter_fs fs);
/* Whether it may have a root directory of a fixed size, and whether it may be a floppy's. */
bool platter_fs_has_fixed_root(platter_fs fs);
bool platter_fs_suits_floppy(platter_fs fs);
/* The FAT that an MBR type promises, or NONE. */
platter_fs platter_fs_of_code(uint8_t code);

/* Asks every kind, and knows the sizes of some more kinds. The caller frees the candidate's mends.
 */
bool platter_fs_trace(const platter_clue *clue, platter_candidate *candidate);
/* Adds the sectors by which a search would find a volume of any kind, once its head is gone. */
void platter_volume_find_remnants(const platter_region *region, const platter_volume *volume,
                                  platter_spans *sectors);
/* Whether other volumes inside it are its own, as in LVM, RAID or an ISO. */
bool platter_volume_holds_volumes(const platter_volume *volume);
/* What a volume of any kind says of its size, even beyond its region; 0 if that is not known. */
uint64_t platter_volume_own_size(const platter_region *region, const platter_volume *volume);
/* For a kind that cannot be resized: all beyond so much is known not to be its. 0 if that is not
 * known. */
uint64_t platter_volume_room_needed(const platter_region *region, const platter_volume *volume);
bool platter_volume_can_resize(const platter_volume *volume);
/* The MBR type for a volume of any kind. */
uint8_t platter_volume_type_code(const platter_volume *volume, uint64_t sector_count,
                                 bool beyond_chs);

#endif
