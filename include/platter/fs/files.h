/* Files on a FAT or exFAT volume, through one interface. Paths count from the root, take / or \
 * between names, and ignore case. Changes gather in memory and in a plan; the disk is only read. */
#ifndef PLATTER_FILES_H
#define PLATTER_FILES_H

#include "platter/base/notes.h"
#include "platter/fs/fs.h"
#include "platter/source/attributes.h"

enum { PLATTER_NAME_UNITS = 255 };

typedef struct {
    char name[3 * 260 + 1];
    char alias[40]; /* FAT's 8.3 name; empty on exFAT */
    uint8_t attributes;
    uint64_t size_bytes;  /* 0 for a folder on FAT */
    uint64_t valid_bytes; /* exFAT: the rest reads as zeros */
    uint32_t packed_time; /* of the last change; see platter_files_time() */
    uint8_t centiseconds, zone;
    uint8_t short_name[11]; /* the alias as stored */
    uint32_t first_cluster;
    bool contiguous; /* exFAT: it has no chain in the FAT */
    bool is_foreign; /* exFAT: part of its set is critical, and unknown to us */
    bool is_damaged; /* exFAT: the checksum of its set is wrong, so any of this may be */
    bool is_root;
    uint32_t slot, slot_count; /* its 32-byte entries within its folder */
} platter_entry;

typedef struct platter_files platter_files;
struct platter_files_ops;

/* `plan` receives the changes, and is NULL for reading only. The stamp must outlive the result. */
platter_files *platter_files_open(const platter_region *region, uint32_t codepage,
                                  const platter_stamp *stamp, platter_plan *plan,
                                  platter_error *error);
void platter_files_close(platter_files *files);
/* Where the warnings and obstacles of a change go. `files` may be NULL. */
void platter_files_warn_into(platter_files *files, platter_notes *notes);

bool platter_entry_is_folder(const platter_entry *entry);
/* Fails for an entry that is damaged. A walk visits such a one, and then counts it as a problem. */
bool platter_entry_check_sound(const platter_entry *entry, const char *path, platter_error *error);
/* Fails for a name that would read as a path, on the volume or on this machine. */
bool platter_entry_check_name(const char *name, bool on_host, platter_error *error);
/* "d-h--": folder, read-only, hidden, system, archive. */
platter_word platter_attributes_text(uint8_t attributes);
int64_t platter_files_time(const platter_files *files, const platter_entry *entry);
/* If the path is known not to be there, the error's kind is PLATTER_ERROR_NOT_FOUND. */
bool platter_files_find(platter_files *files, const char *path, platter_entry *entry,
                        platter_error *error);

/* The folder at `path`, or the one that holds the file there, as the volume spells it: "/" or
 * "/EFI/BOOT/". The caller frees it. */
char *platter_files_folder_path(platter_files *files, const char *path, platter_error *error);

/* `path` is from the folder being walked, without a leading slash. */
typedef bool platter_visitor(void *context, const char *path, const platter_entry *entry,
                             platter_error *error);
struct folder;

typedef struct {
    platter_visitor *visit;
    platter_visitor *leave; /* optional: after the contents of a folder */
    void *context;
    bool recursive;
    /* Optional. With it the walk goes on past what fails, though it still ends in an error: the
     * last problem's. The earlier ones are added here. */
    platter_notes *problems;
    /* Optional, for the engine itself: is shown the slots of each folder. */
    bool (*enter)(void *context, const struct folder *in, platter_error *error);
} platter_walk;
/* Folders that loop, or nest deeper than PLATTER_DEPTH_MAX, end in an error. */
bool platter_files_walk(platter_files *files, const platter_entry *top, const platter_walk *walk,
                        platter_error *error);

typedef bool platter_sink(void *context, const uint8_t *bytes, size_t length, platter_error *error);
bool platter_files_read(platter_files *files, const platter_entry *file, platter_sink *sink,
                        void *context, platter_error *error);
/* Takes the volume's own count where it keeps one; false if counting would take long. */
bool platter_files_usage(platter_files *files, uint64_t *used_bytes, uint64_t *capacity_bytes);

#endif
