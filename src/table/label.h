/* What the parts of the table code share. */
#ifndef PLATTER_TABLE_LABEL_H
#define PLATTER_TABLE_LABEL_H

#include "platter/table/type.h"
#include "table/table.h"

enum {
    MBR_ID_AT = 440,
    MBR_ENTRIES_AT = 446,
    MBR_ENTRY_BYTES = 16,
    MBR_SLOTS = 4,
    FIRST_LOGICAL = 5
};

/* An entry of an MBR or EBR; its start counts from `base_lba`. */
platter_partition platter_mbr_decode_entry(const uint8_t *sector, size_t slot, uint64_t base_lba);
void platter_mbr_encode_entry(uint8_t *sector, size_t slot, uint64_t base_lba,
                              const platter_partition *partition, platter_geometry geometry);

bool platter_mbr_read(platter_table *table, platter_disk *disk, const uint8_t *mbr,
                      platter_notes *damage, platter_error *error);
bool platter_mbr_plan(const platter_table *table, platter_plan *plan, platter_notes *notes,
                      platter_error *error);

bool platter_gpt_read(platter_table *table, platter_disk *disk, const uint8_t *mbr,
                      platter_notes *damage, platter_error *error);
bool platter_gpt_plan(const platter_table *table, platter_plan *plan, platter_notes *notes,
                      platter_error *error);
/* Sets the number of entries, and the usable sectors that follow from it. */
bool platter_gpt_set_length(platter_table *table, uint32_t entry_count, platter_error *error);

/* Puts a partition in its place by number, unchecked. There must be room. */
void platter_table_insert(platter_table *table, platter_partition *partition);
/* The sectors from an EBR to its partition, in the table's alignment. */
uint64_t platter_table_first_offset(const platter_table *table);
uint64_t platter_table_align_up(const platter_table *table, uint64_t lba);

uint64_t platter_table_align_nearest(const platter_table *table, uint64_t lba);
/* The sector that a logical keeps for its EBR. */
uint64_t platter_table_ebr_of(const platter_table *table, const platter_partition *logical);

#endif
