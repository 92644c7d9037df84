/* exFAT's sets of directory entries. */
#ifndef PLATTER_FS_EXFAT_ENTRIES_H
#define PLATTER_FS_EXFAT_ENTRIES_H

#include "fs/exfat/ondisk.h"
#include "fs/files/engine.h"

enum { EXFAT_UNITS = UINT16_MAX + 1 };

typedef struct {
    platter_exfat_boot boot;
    uint16_t upcase[EXFAT_UNITS]; /* the volume's own table, loaded for writing */
} exfat_state;

static inline exfat_state *exfat_of(const platter_files *files)
{
    return files->own;
}

bool platter_exfat_decode_entry(const platter_files *files, const folder *in, uint32_t *slot,
                                platter_entry *entry);
uint32_t platter_exfat_slots_for(const char *name, size_t units);
void platter_exfat_encode_entry(const platter_files *files, folder *in, uint32_t slot,
                                const char *name, const entry_fields *fields);
void platter_exfat_update_entry(uint8_t *slots, uint32_t count, const entry_fields *fields);
/* The first slot of this type in a folder, or NULL. */
uint8_t *platter_exfat_find_slot(const folder *in, uint8_t type);
/* The bitmap's or the up-case table's slot as an entry, to find its clusters. */
platter_entry platter_exfat_system_entry(const uint8_t *slot);

#endif
