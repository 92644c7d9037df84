/* Partition tables. Edits change only this model; platter_table_plan() turns it into writes. */
#ifndef PLATTER_TABLE_TABLE_PRIVATE_H
#define PLATTER_TABLE_TABLE_PRIVATE_H

#include "disk/plan.h"
#include "platter/table/table.h"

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
                           const char *disk_name, platter_error *error);
/* Takes the geometry from the entries' CHS fields, if they imply one. */
bool platter_table_infer_geometry(platter_table *table, const platter_geometry *hints,
                                  size_t hint_count);
/* The geometry that QEMU guesses from the table, and so its BIOS presents. */
platter_geometry platter_table_guess_geometry(const platter_table *table);

const platter_partition *platter_table_find(const platter_table *table, uint32_t number);
const platter_partition *platter_table_find_tag(const platter_table *table, uint32_t tag);
/* The partition that ends last and is no extended one; NULL if there is none. */
const platter_partition *platter_table_last(const platter_table *table);
/* As Linux spells it. */
platter_word platter_partition_uuid(const platter_table *table, const platter_partition *partition);
/* Gives a new partition a GUID, if its table has them. */
void platter_partition_make_uuid(const platter_table *table, platter_partition *partition,
                                 const platter_stamp *stamp, uint64_t which);
/* Whether it lies on the disk and clear of the table and of every other partition. */
bool platter_partition_check(const platter_table *table, const platter_partition *partition,
                             platter_error *error);

/* Fails, saying that the table has no free slot. */
bool platter_table_fail_full(const platter_table *table, platter_error *error);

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

/* Whether a first sector may hold a partition table, before any more of its disk can be read. */
bool platter_mbr_has_entries(const uint8_t *sector);

#endif
