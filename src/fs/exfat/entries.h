/* exFAT's sets of directory entries. */
#ifndef PLATTER_FS_EXFAT_ENTRIES_H
#define PLATTER_FS_EXFAT_ENTRIES_H

#include "fs/exfat/ondisk.h"
#include "fs/files/engine.h"

enum { EXFAT_UNITS = UINT16_MAX + 1 };

typedef struct {
    platter_exfat_boot boot;
    bool has_upcase;
    uint16_t upcase[EXFAT_UNITS]; /* the volume's own table */
} exfat_state;

static inline exfat_state *exfat_of(const platter_files *files)
{
    return files->own;
}

bool platter_exfat_decode_entry(const platter_files *files, const folder *in, uint32_t *slot,
                                platter_entry *entry);
/* Slots that are in use, and that decoding passes over. */
typedef enum { LEFTOVER_NONE, LEFTOVER_BROKEN_SET, LEFTOVER_STREAM, LEFTOVER_NAME } exfat_leftover;
exfat_leftover platter_exfat_next_leftover(const folder *in, uint32_t *slot);
uint32_t platter_exfat_count_unreadable(const folder *in);
/* `room` is in slots. */
bool platter_exfat_is_sound_set(const uint8_t *set, uint32_t room);
/* These two take a set that was decoded, and the first needs the up-case table. */
bool platter_exfat_has_right_hash(const platter_files *files, const uint8_t *set);
bool platter_exfat_has_right_length(const uint8_t *set);
uint32_t platter_exfat_slots_for(const char *name, size_t units);
void platter_exfat_encode_entry(const platter_files *files, folder *in, uint32_t slot,
                                const char *name, const entry_fields *fields);
void platter_exfat_update_entry(uint8_t *slots, uint32_t count, const entry_fields *fields);
void platter_exfat_seal_set(uint8_t *slots, uint32_t count);
/* The first slot of this type in a folder, or NULL. */
uint8_t *platter_exfat_find_slot(const folder *in, uint8_t type);
bool platter_exfat_extra_at(const uint8_t *slot, platter_entry *extra);
/* Fails unless the boot region is whole, and of a revision that platter knows. */
bool platter_exfat_check_boot(platter_files *files, platter_error *error);

void platter_exfat_audit_entry(struct audit *state, const folder *in, const platter_entry *entry);
bool platter_exfat_audit_folder(struct audit *state, const folder *in, uint32_t parent_cluster,
                                uint32_t further_slots, platter_error *error);

/* Reading needs neither table, and opens a volume without them. */
bool platter_exfat_load_bitmap(platter_files *files, platter_error *error);
bool platter_exfat_load_upcase(platter_files *files, platter_error *error);

#endif
