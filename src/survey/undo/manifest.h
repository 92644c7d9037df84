/* The manifest in an undo record of format 2: the table, and the files of the volumes that a change
 * touches. Records store it, so neither it nor its hashes may ever change. All is little-endian.
 *
 *   u64 sector size, u64 hash of the table; then for each volume
 *   u64 offset, u64 size, u32 partition number or 0, u32 number of entries; then for each entry
 *   u64 hash, u8 depth, u16 length of the name, and the name, in the order of a walk
 *
 * A file's hash covers its path, attributes, size, time and clusters; a folder's only its path. */
#ifndef PLATTER_SURVEY_UNDO_MANIFEST_H
#define PLATTER_SURVEY_UNDO_MANIFEST_H

#include "disk/undo/callbacks.h"
#include "survey/survey.h"

enum { MANIFEST_HEADER_BYTES = 16 };

/* Is shown each stretch of the disk that a file or folder has, with the entry's hash. */
typedef void extent_watcher(void *context, const char *path, const platter_entry *entry,
                            uint64_t hash, platter_span extent);

typedef struct {
    platter_manifest manifest;
    size_t capacity;
    bool incomplete; /* memory ran out */

    /* Both are optional. A folder that is not accepted is not read, unless it `looks_inside`. */
    bool (*accept)(void *context, const char *path, const platter_entry *entry);
    extent_watcher *watch;
    bool looks_inside;
    void *context;
} manifest_writer;

bool platter_manifest_hash_table(platter_disk *disk, uint64_t *hash, platter_error *error);
void platter_manifest_add_head(manifest_writer *writer, uint32_t sector_bytes, uint64_t table_hash);
/* What cannot be read is left out. */
void platter_manifest_add_volume(manifest_writer *writer, const platter_region *region,
                                 uint32_t number);

typedef struct {
    platter_region region; /* without its disk */
    uint32_t number, count;
    const uint8_t *entries, *end;
} manifest_volume;

/* Reads the volume at `*at`, and steps over it. False at the end, or where the bytes are unsound.
 */
bool platter_manifest_next_volume(const platter_manifest *manifest, size_t *at,
                                  manifest_volume *volume);

typedef struct {
    uint64_t hash;
    char path[(PLATTER_DEPTH_MAX + 2) * sizeof((platter_entry *)NULL)->name];
    size_t ends[PLATTER_DEPTH_MAX + 2]; /* of the path at each depth */
} manifest_entry;

/* The same for an entry, which starts zeroed and carries the path from one to the next. */
bool platter_manifest_next_entry(const manifest_volume *volume, const uint8_t **at,
                                 manifest_entry *entry);

/* judge.c */
bool platter_manifest_judge(const platter_trial *trial, platter_notes *notes,
                            platter_judgement *verdict, platter_error *error);
/* aftermath.c */
bool platter_aftermath_find_cuts(const platter_trial *trial, platter_notes *notes,
                                 platter_judgement *verdict, platter_error *error);
bool platter_aftermath_advise(platter_disk *then, const platter_spans *affected,
                              platter_notes *notes, platter_error *error);

#endif
