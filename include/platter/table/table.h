/* Partition tables. Edits change only this model; platter_table_plan() turns it into writes. */
#ifndef PLATTER_TABLE_H
#define PLATTER_TABLE_H

#include "disk/plan.h"
#include "platter/base/notes.h"
#include "platter/base/spans.h"
#include "platter/base/stamp.h"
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
    uint64_t lead_sectors;   /* the least distance from an MBR or EBR to what follows; 0: a grain */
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
/* An MBR as far as that reaches. */
platter_table_kind platter_table_usual_kind(uint64_t disk_sectors);

/* No table, with the disk's size, the default geometry and the default alignment. */
void platter_table_init(platter_table *table, const platter_disk *disk);
/* Starts an empty table, keeping the geometry and the alignment. */
bool platter_table_start(platter_table *table, platter_table_kind kind, const platter_stamp *stamp,
                         platter_error *error);
/* Reads what can be read; damage becomes warnings. Fails only if the disk does. */
bool platter_table_read(platter_table *table, platter_disk *disk, platter_notes *damage,
                        platter_error *error);
/* Whether the first sector would be an MBR with partitions, but for its signature. */
bool platter_table_lacks_signature(platter_disk *disk);
/* Whether these 32 bytes start a GPT header that says it is in sector `lba`. */
bool platter_gpt_claims(const uint8_t *header, uint64_t lba);
/* Plans the writes. Boot code, and entries that were not edited, stay byte for byte. */
bool platter_table_plan(const platter_table *table, platter_plan *plan, platter_notes *notes,
                        platter_error *error);
/* The bytes that the table itself takes on the disk that it was read from. */
void platter_table_spans(const platter_table *table, platter_spans *spans);
/* The sectors that it keeps for itself at the end of the disk. */
uint64_t platter_table_tail_sectors(const platter_table *table);
/* Fits it to a disk of another size, and says whether it must be written for that. */
bool platter_table_follow_disk(platter_table *table, uint64_t disk_sectors);
/* Whether writing `table` in place of `old` replaces libblkid's signature of this type. */
bool platter_table_replaces(const platter_table *table, const platter_table *old,
                            const char *signature);
/* Erases what is left of `old`, or of a GPT for another sector size, where `table` does not go. */
bool platter_table_wipe_remains(const platter_table *table, const platter_table *old,
                                platter_plan *plan, platter_error *error);
/* Of what its kind cannot do on this disk. */
void platter_table_warn_of_limits(const platter_table *table, platter_notes *notes);
/* The same partitions in a table of another kind. `contents` has, beside each of `old`'s, the MBR
 * type of its volume, or 0. */
bool platter_table_convert(platter_table *table, const platter_table *old, platter_table_kind kind,
                           const uint8_t *contents, const platter_stamp *stamp,
                           platter_error *error);
/* Takes the geometry from the entries' CHS fields, if they imply one. */
bool platter_table_infer_geometry(platter_table *table, const platter_geometry *hints,
                                  size_t hint_count);
/* The geometry that QEMU guesses from the table, and so its BIOS presents. */
platter_geometry platter_table_guess_geometry(const platter_table *table);
/* "0x5e12a8c3" or the disk's GUID. */
platter_word platter_table_id(const platter_table *table);

const platter_partition *platter_table_find(const platter_table *table, uint32_t number);
const platter_partition *platter_table_find_tag(const platter_table *table, uint32_t tag);
/* The partition that ends last and is no extended one; NULL if there is none. */
const platter_partition *platter_table_last(const platter_table *table);
const platter_partition *platter_table_extended(const platter_table *table);
/* As Linux spells it. */
platter_word platter_partition_uuid(const platter_table *table, const platter_partition *partition);
/* Gives a new partition a GUID, if its table has them. */
void platter_partition_make_uuid(const platter_table *table, platter_partition *partition,
                                 const platter_stamp *stamp, uint64_t which);
bool platter_partition_is_extended(const platter_partition *partition);
uint64_t platter_partition_last(const platter_partition *partition);
bool platter_partition_beyond_chs(const platter_table *table, const platter_partition *partition);
/* An extended partition that ends beyond cylinder 1023 takes the LBA type. Others are left alone.
 */
void platter_partition_fit_extended(const platter_table *table, platter_partition *partition);
/* Whether it lies on the disk and clear of the table and of every other partition. */
bool platter_partition_check(const platter_table *table, const platter_partition *partition,
                             platter_error *error);
/* The lowest unused number outside the extended partition, or 0. */
uint32_t platter_table_free_slot(const platter_table *table);

/* Each edit either succeeds or leaves the table as it was. */

/* A number of 0 takes the next free one, and is set to it. */
bool platter_table_add(platter_table *table, platter_partition *partition, platter_error *error);
/* The same for a logical in a gap beside the extended partition, which grows or is made. */
bool platter_table_add_logical(platter_table *table, platter_partition *partition,
                               const platter_gap *gap, platter_error *error);
/* An extended partition takes its logicals with it. */
void platter_table_remove(platter_table *table, uint32_t number);
bool platter_table_resize(platter_table *table, uint32_t number, uint64_t sector_count,
                          platter_error *error);
bool platter_table_set_type(platter_table *table, uint32_t number, platter_type type,
                            platter_error *error);
/* On an MBR disk this clears the flag of every other partition. */
void platter_table_set_bootable(platter_table *table, uint32_t number, bool bootable);
bool platter_table_set_name(platter_table *table, uint32_t number, const char *name,
                            platter_error *error);
bool platter_table_set_uuid(platter_table *table, uint32_t number, platter_guid uuid,
                            platter_error *error);
/* Renumbers the partitions in disk order. */
bool platter_table_sort(platter_table *table, platter_error *error);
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
/* The most sectors that a partition can have where it starts. */
uint64_t platter_table_room(const platter_table *table, const platter_partition *partition);
/* Rounds a wanted size so that it ends on the nearest boundary, within `room`. */
uint64_t platter_table_round_size(const platter_table *table, uint64_t start_lba,
                                  uint64_t sector_count, uint64_t room);

/* Fills an empty table with these partitions, which it sorts by place. Each keeps its number, and
 * on an MBR its being logical, where that can be. */
bool platter_table_arrange(platter_table *table, platter_partition *partitions, size_t count,
                           platter_error *error);
/* Reads a GPT that another table has been written over. The kind stays NONE if none is left. */
bool platter_table_read_lost_gpt(platter_table *table, platter_disk *disk, platter_error *error);
/* The logical that a sector lists, if it looks like an EBR. */
bool platter_table_decode_ebr(const uint8_t *sector, uint64_t lba, platter_partition *logical);

/* Gives a partition another place or size. An extended partition follows its logical. */
bool platter_table_place(platter_table *table, uint32_t number, uint64_t start_lba,
                         uint64_t sector_count, platter_error *error);
/* The most sectors that it can have where it starts, if the extended partition follows. */
uint64_t platter_table_largest(const platter_table *table, const platter_partition *partition);
/* The first or the last aligned start at which it fits; its own if there is none better. */
uint64_t platter_table_outermost(const platter_table *table, const platter_partition *partition,
                                 bool last);

/* Whether a first sector may hold a partition table, before any more of its disk can be read. */
bool platter_mbr_has_entries(const uint8_t *sector);

#endif
