/* The inside of platter_files. FAT and exFAT both keep 32-byte slots in chains of clusters, so
 * one engine serves both, and a table of operations holds what differs. */
#ifndef PLATTER_FS_FILES_ENGINE_H
#define PLATTER_FS_FILES_ENGINE_H

#include "fs/dostime.h"
#include "fs/files.h"
#include "fs/files/alloc_table.h"
#include "platter/base/text.h"

enum { SLOT_BYTES = 32, MOST_SLOTS_PER_ENTRY = 21, SLOT_STAGES = 4 };

typedef struct {
    uint32_t hash; /* 0: unused */
    uint32_t slot : 31;
    uint32_t fresh : 1; /* put there by this change */
} name_key;

/* A folder in memory. */
typedef struct folder folder;
struct folder {
    uint8_t *slots; /* zeros from `end` to `capacity` */
    uint32_t end, capacity;
    uint8_t *original;   /* as on the disk; NULL for a new folder, or when only reading */
    uint32_t disk_slots; /* the room in `runs` */
    platter_runs runs;   /* none for the root of FAT12 and FAT16 */
    bool is_root, contiguous;
    bool cut_short; /* its chain is broken, and only the start could be read */
    folder *parent;
    uint32_t slot_in_parent;
    name_key *keys; /* a hash table of names and aliases; NULL until one is looked up */
    size_t key_count, key_capacity;
    uint32_t search_from[MOST_SLOTS_PER_ENTRY + 1]; /* for free slots, by how many are wanted */
    uint32_t next_tail;                             /* of aliases */
};

struct audit;

/* What an entry says of its contents. */
typedef struct {
    uint8_t attributes;
    uint32_t first_cluster;
    uint64_t size_bytes;
    bool contiguous;
    dos_time time;
} entry_fields;

typedef struct platter_files_ops {
    size_t state_bytes;         /* of `own` */
    bool exact_entries;         /* an entry gives a folder's size too, and one run needs no chain */
    uint32_t root_system_slots; /* that a new volume may take in its root */
    uint32_t dot_slots;         /* at the start of each folder but the root */
    uint32_t most_slots;        /* in a folder */
    uint64_t most_file_bytes;
    /* Reads the boot sector, and fills in where everything lies. */
    bool (*open)(platter_files *files, platter_error *error);
    /* The next entry from `*slot` on, which is left after it. False at the end. */
    bool (*decode)(const platter_files *files, const folder *in, uint32_t *slot,
                   platter_entry *entry);
    uint32_t (*slots_for)(const char *name, size_t units);
    /* Whether an entry of `count` slots is well placed at `slot`: above all, one sector must hold
     * all that changes when it is updated. */
    bool (*may_start)(uint32_t slot, uint32_t count);
    void (*encode)(const platter_files *files, folder *in, uint32_t slot, const char *name,
                   const entry_fields *fields);
    void (*update)(uint8_t *slots, uint32_t count, const entry_fields *fields);
    /* Gives an entry all but the name of another, with these attributes. The two may be one. */
    void (*inherit)(uint8_t *slots, uint32_t count, const uint8_t *old, uint32_t old_count,
                    uint8_t attributes);
    bool (*is_free)(const uint8_t *slot);
    void (*erase)(uint8_t *slot);
    /* When, among SLOT_STAGES durable steps, a slot may change from `before` to `after`. */
    size_t (*stage_of)(const uint8_t *before, const uint8_t *after);
    void (*start_folder)(folder *made, uint32_t parent_cluster, dos_time time); /* optional */
    void (*get_label)(platter_files *files, const folder *root, char *label);
    bool (*set_label)(platter_files *files, folder *root, const char *label, platter_error *error);
    bool (*count_free)(platter_files *files, uint64_t *clusters, platter_error *error);
    /* Optional: the files and folders that `decode` passes over. */
    uint32_t (*count_unreadable)(const folder *in);
    /* Optional: whether a slot has clusters that are not a file's contents, and which. */
    bool (*extra_at)(const uint8_t *slot, platter_entry *extra);
    /* What an audit cannot tell from chains. `further_slots` is how many the folder's entries take
     * beyond one each. */
    void (*audit_entry)(struct audit *state, const folder *in, const platter_entry *entry);
    bool (*audit_folder)(struct audit *state, const folder *in, uint32_t parent_cluster,
                         uint32_t further_slots, platter_error *error);
    /* Optional: marks the volume before its structures change. */
    bool (*begin)(platter_files *files, platter_error *error);
    /* Brings the boot region up to date with the change. */
    bool (*finish)(platter_files *files, platter_error *error);
} files_ops;

struct platter_files {
    const files_ops *ops;
    void *own; /* for the operations */
    uint32_t codepage;
    platter_region region;
    const platter_stamp *stamp;
    platter_plan *plan;
    uint32_t cluster_bytes, cluster_count;
    uint64_t data_offset;  /* of cluster 2 */
    uint32_t root_cluster; /* 0 where the root has an area of its own: */
    uint64_t root_offset;
    uint32_t root_slots;
    alloc_table table;
    alloc_table bitmap; /* exFAT only */

    PLATTER_LIST(folder *) folders; /* those that may change, parents first */
    uint32_t next_free;             /* clusters released by this change are not used again by it */
    uint32_t next_avoided;          /* the same among those that the plan avoids, which come last */
    uint32_t next_far;              /* where the search for a long run goes on */
    uint64_t too_long;              /* a run that the volume has none of, or 0 */
    platter_spans taken;            /* the clusters that this change has claimed */
    platter_notes *notes;           /* may be NULL */
    uint64_t claimed, released;
    platter_runs bad;
    uint64_t missing;                     /* clusters that were wanted and not there */
    const platter_source *first_homeless; /* the first file that did not fit */
    bool replaced;                        /* some file gave way to its successor */
};

/* clusters.c */
uint64_t platter_cluster_offset(const platter_files *files, uint32_t cluster);
bool platter_cluster_is_valid(const platter_files *files, uint32_t cluster);
uint32_t platter_cluster_bad_mark(const platter_files *files);
/* By the bitmap if there is one, and otherwise by the FAT. */
bool platter_cluster_is_free(platter_files *files, uint32_t cluster, bool *free_now,
                             platter_error *error);
uint64_t platter_runs_total(const platter_runs *runs);
/* Reads the first `length` bytes of the runs. */
bool platter_runs_read(platter_files *files, const platter_runs *runs, uint8_t *bytes,
                       uint64_t length, platter_error *error);
/* Appends free clusters. What is not there is added to `missing`, so that the whole shortfall
 * can be told at the end. */
bool platter_clusters_claim(platter_files *files, uint64_t count, platter_runs *runs,
                            platter_error *error);
/* Chains the runs in the FAT. On exFAT a single run needs no chain, and `contiguous` says so;
 * pass NULL to chain it all the same. */
bool platter_clusters_link(platter_files *files, const platter_runs *runs, bool *contiguous,
                           platter_error *error);
bool platter_clusters_release(platter_files *files, const platter_runs *runs, platter_error *error);

/* folder.c */
extern const platter_entry platter_root_entry;
/* Loads a folder for reading, up to its end mark. A broken chain gives what comes before the break,
 * and sets `cut_short`. `held_slots` is what the caller has in memory already. */
bool platter_folder_peek(platter_files *files, const platter_entry *entry, size_t held_slots,
                         folder *loaded, platter_error *error);
void platter_folder_free(folder *target);
/* Loads a folder once and keeps it for the change. `parent` is NULL for the root. */
folder *platter_folder_open(platter_files *files, folder *parent, const platter_entry *entry,
                            platter_error *error);
folder *platter_folder_keep(platter_files *files, folder *parent, uint32_t slot,
                            platter_error *error);
uint8_t *platter_folder_slot(const folder *in, uint32_t slot);
/* Where the slot is on the disk. */
uint64_t platter_folder_slot_offset(const platter_files *files, const folder *in, uint32_t slot);
bool platter_folder_reserve(folder *in, uint32_t slots, platter_error *error);
/* Finds `count` free slots in a row, growing the folder if it can. */
bool platter_folder_find_room(const platter_files *files, folder *in, uint32_t count,
                              uint32_t *slot, platter_error *error);
void platter_folder_erase(const platter_files *files, folder *in, const platter_entry *entry);

/* names.c */
/* Fails if FAT forbids the name; otherwise gives its length in UTF-16. */
bool platter_name_check(const char *name, size_t *units, platter_error *error);
/* Whether DOS and Windows take it for a device, as they do AUX.C. */
bool platter_name_is_device(const char *name);
/* The same for names that differ only in case. */
uint64_t platter_name_hash(const char *name);
/* `*key` is NULL if the folder has no such name or alias. It is valid until a name is added. */
bool platter_name_find(const platter_files *files, folder *in, const char *name,
                       platter_entry *entry, name_key **key, platter_error *error);
/* Enters the names of a new entry. */
bool platter_name_enter(const platter_files *files, folder *in, uint32_t slot,
                        platter_error *error);
/* Keeps aliases away from a name that is still to come. */
bool platter_name_reserve(const platter_files *files, folder *in, const char *name,
                          platter_error *error);
/* May say yes for a name that is free, but never the reverse. */
bool platter_name_may_exist(const folder *in, const char *name);

/* put.c */
bool platter_folder_add(platter_files *files, folder *in, const char *name,
                        const entry_fields *fields, uint32_t *slot, platter_error *error);
/* Opens the folder at `path`, making it and those above it as needed. */
folder *platter_folder_reach(platter_files *files, const char *path, size_t *depth,
                             platter_error *error);

/* offences.c */
/* After a failure: if several names in the tree are forbidden, lists them all. Gives false. */
bool platter_names_list_forbidden(const platter_files *files, const platter_source *source,
                                  platter_error *error);

/* finish.c */
/* Releases what these slots have besides the contents of files. */
bool platter_folder_release_extras(platter_files *files, const folder *in, uint32_t first,
                                   uint32_t count, platter_error *error);
/* Fails for an entry that must not be changed. */
bool platter_entry_check_known(const platter_entry *entry, platter_error *error);

/* guard.c */
/* Fails if the change could take or release a cluster that something else has. */
bool platter_files_guard(platter_files *files, platter_error *error);

/* read.c */
/* Fails if the folder has entries that cannot be read. */
bool platter_folder_check_readable(const platter_files *files, const folder *in,
                                   platter_error *error);
platter_files *platter_files_start(const files_ops *ops, const platter_region *region,
                                   uint32_t codepage, const platter_stamp *stamp,
                                   platter_plan *plan, platter_error *error);
/* Copies the next name of `*path`, and steps over it. False at the end. */
bool platter_path_next(const char **path, char *name, size_t capacity);
/* As platter_files_find(), with the folder that holds the entry: NULL for the root. */
bool platter_files_locate(platter_files *files, const char *path, folder **parent,
                          platter_entry *entry, platter_error *error);

#endif
