/* A partition table, and the room in it. */
#ifndef PLATTER_TABLE_H
#define PLATTER_TABLE_H

#include "platter/base/notes.h"
#include "platter/base/spans.h"
#include "platter/base/stamp.h"
#include "platter/disk/disk.h"
#include "platter/geometry/geometry.h"
#include "platter/source/iso.h"

enum {
    PLATTER_PARTITIONS_MAX = 256, /* so an MBR disk has up to 252 logicals */
    PLATTER_GAPS_MAX = 2 * PLATTER_PARTITIONS_MAX + 4,
    PLATTER_GPT_NAME_UNITS = 36,
};

typedef enum { PLATTER_TABLE_NONE, PLATTER_TABLE_MBR, PLATTER_TABLE_GPT } platter_table_kind;

/* In the byte order of the disk. */
typedef struct {
    uint8_t bytes[16];
} platter_guid;

/* One of the two is used, by the kind of table. */
typedef struct {
    uint8_t code;
    platter_guid guid;
} platter_type;

typedef struct {
    uint32_t number; /* from 1; logicals from 5, in the order of their chain */
    uint32_t tag;    /* unique in the table, and kept when partitions are renumbered */
    uint64_t start_lba;
    uint64_t sector_count;
    uint64_t ebr_lba; /* 0: to be chosen when the table is written */
    platter_type type;
    bool bootable; /* MBR's active flag, or GPT's legacy-bootable attribute */
    bool logical;
    bool in_iso; /* it is part of the layout of a hybrid ISO, where entries may nest */

    uint8_t chs[2][3];      /* of the first and last sector, as stored */
    bool chs_stored;        /* otherwise they are worked out from the geometry */
    uint8_t link_chs[2][3]; /* the same of the entry that leads to a logical's EBR, */
    uint32_t link_sectors;  /* if that is not 0 */
    platter_guid uuid;
    uint64_t attributes; /* without the legacy-bootable bit */
    uint16_t name[PLATTER_GPT_NAME_UNITS];
} platter_partition;

typedef struct {
    bool by_cylinder;        /* the DOS layout: whole cylinders, less a track for each MBR or EBR */
    uint64_t grain_sectors;  /* otherwise partitions start on multiples of this, */
    uint64_t offset_sectors; /* plus this */
    uint64_t first_offset_sectors; /* the least distance from an MBR or EBR to what follows; 0: a
                                      grain */
} platter_alignment;

typedef struct {
    platter_guid id;
    uint64_t entries_lba;
    uint32_t entry_count;
    uint32_t entry_bytes;
    uint64_t found_backup_lba; /* where the disk has its backup header now, or 0 */
    bool hybrid;               /* the MBR lists real partitions beside the protective one */
    bool unprotected;          /* no protective MBR vouches for it */
    bool needs_rewrite;        /* a copy is damaged or misplaced, and writing mends it */
    bool only_misplaced;       /* the primary is sound, and the disk has changed its size */
} platter_gpt;

typedef struct {
    platter_table_kind kind;
    bool is_new; /* made here, not read from the disk */
    uint32_t sector_bytes;
    uint64_t disk_sectors;
    uint64_t first_lba; /* the sectors that partitions may use */
    uint64_t last_lba;
    platter_geometry geometry;
    platter_alignment alignment;
    uint32_t disk_id;
    platter_gpt gpt;
    platter_iso iso;   /* the hybrid ISO that this table is part of, if it has a size */
    bool chain_broken; /* there may be logicals that could not be read */
    bool
        chain_edited; /* a logical has come, gone or moved; until then the links stay as they are */
    uint64_t old_ebrs[PLATTER_PARTITIONS_MAX]; /* the chain as read */
    size_t old_ebr_count;
    uint32_t last_tag;
    size_t count;
    platter_partition partitions[PLATTER_PARTITIONS_MAX]; /* by number */
} platter_table;

/* Room for a partition: aligned, and with space left for any EBR. */
typedef struct {
    uint64_t start_lba;
    uint64_t sector_count;
    bool logical; /* inside the extended partition */
} platter_gap;

/* What differs between the kinds of table. Code outside src/table asks this, and not the kind. */
typedef struct {
    const char *name, *title; /* "gpt", "GPT" */
    const char *signature;    /* libblkid's name for it */
    bool has_chs; /* its entries have CHS fields and type bytes, so BIOS code and DOS read it */
    bool has_logicals;
    bool has_guids;  /* its entries have GUIDs, names and attributes */
    bool has_backup; /* at the end of the disk, so damage to either copy can be mended */
    /* `mbr` is the disk's first sector. It leaves the kind NONE if the table is not its own. */
    bool (*read)(platter_table *table, platter_disk *disk, const uint8_t *mbr,
                 platter_notes *damage, platter_error *error);
    bool (*plan)(const platter_table *table, platter_plan *plan, platter_notes *notes,
                 platter_error *error);
} platter_table_ops;

const platter_table_ops *platter_table_ops_of(platter_table_kind kind);
bool platter_table_kind_parse(const char *name, bool may_be_none, platter_table_kind *kind,
                              platter_error *error);

/* "0x5e12a8c3" or the disk's GUID. */
platter_word platter_table_id(const platter_table *table);

const platter_partition *platter_table_extended(const platter_table *table);
bool platter_partition_is_extended(const platter_partition *partition);
uint64_t platter_partition_last(const platter_partition *partition);
bool platter_partition_beyond_chs(const platter_table *table, const platter_partition *partition);
/* An extended partition that ends beyond cylinder 1023 takes the LBA type. Others are left alone.
 */
void platter_partition_fit_extended(const platter_table *table, platter_partition *partition);
/* The lowest unused number outside the extended partition, or 0. */
uint32_t platter_table_free_slot(const platter_table *table);

bool platter_table_is_sorted(const platter_table *table);

/* Reads a size or "cylinder". */
bool platter_alignment_parse(const char *text, uint32_t sector_bytes, platter_alignment *alignment,
                             platter_error *error);
uint64_t platter_table_grain(const platter_table *table);
uint64_t platter_table_align_down(const platter_table *table, uint64_t lba);
/* A GPT's last usable sector is never on a boundary, and a partition's end should be. */
uint64_t platter_table_aligned_room(const platter_table *table, uint64_t start_lba, uint64_t room);
/* Fills `gaps` in disk order and says how many there are. */
size_t platter_table_gaps(const platter_table *table, platter_gap gaps[PLATTER_GAPS_MAX]);
/* The part of a gap beside the extended partition that a logical could have. */
bool platter_table_logical_gap(const platter_table *table, const platter_gap *gap,
                               platter_gap *inner);

/* The most sectors that it can have where it starts, if the extended partition follows. */
uint64_t platter_table_largest(const platter_table *table, const platter_partition *partition);
/* The first or the last aligned start at which it fits; its own if there is none better. */
uint64_t platter_table_outermost(const platter_table *table, const platter_partition *partition,
                                 bool last);

#endif
