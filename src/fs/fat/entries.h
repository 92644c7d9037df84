/* FAT's directory entries: short names, long names and aliases. */
#ifndef PLATTER_FS_FAT_ENTRIES_H
#define PLATTER_FS_FAT_ENTRIES_H

#include "fs/fat/ondisk.h"
#include "fs/files/engine.h"

enum { FAT_LOWER_BASE = 0x08, FAT_LOWER_EXTENSION = 0x10 };

typedef struct {
    platter_fat_boot boot;
    platter_codepage page;
    bool label_changed;
} fat_state;

static inline fat_state *fat_of(const platter_files *files)
{
    return files->own;
}

bool platter_fat_is_long_slot(const uint8_t *slot);
bool platter_fat_is_label_slot(const uint8_t *slot);
bool platter_fat_is_dot_slot(const uint8_t *slot);
uint32_t platter_fat_slot_cluster(const platter_files *files, const uint8_t *slot);
uint8_t *platter_fat_find_label(const folder *root);
/* The label in a root directory's entry, or in the boot sector. */
void platter_fat_label_text(const platter_files *files, const uint8_t *field, char *label);

bool platter_fat_decode_entry(const platter_files *files, const folder *in, uint32_t *slot,
                              platter_entry *entry);
uint32_t platter_fat_slots_for(const char *name, size_t units);
void platter_fat_encode_entry(const platter_files *files, folder *in, uint32_t slot,
                              const char *name, const entry_fields *fields);
void platter_fat_update_entry(uint8_t *slots, uint32_t count, const entry_fields *fields);
void platter_fat_start_folder(folder *made, uint32_t parent_cluster, dos_time time);

/* Whether the name is 8.3 in ASCII with each part in one case, and so needs no long name. */
bool platter_fat_plain_name(const char *name, uint8_t field[PLATTER_FAT_NAME_BYTES],
                            uint8_t *case_flags);
/* An 8.3 name that no other entry of the folder has. */
void platter_fat_make_alias(const platter_codepage *page, folder *in, const char *name,
                            uint8_t field[PLATTER_FAT_NAME_BYTES]);
/* "NAME.EXT". `text` holds 40 bytes. */
void platter_fat_short_text(const platter_codepage *page, const uint8_t *field, uint8_t case_flags,
                            char *text);

void platter_fat_audit_entry(struct audit *state, const folder *in, const platter_entry *entry);
bool platter_fat_audit_folder(struct audit *state, const folder *in, uint32_t parent_cluster,
                              uint32_t further_slots, platter_error *error);

#endif
