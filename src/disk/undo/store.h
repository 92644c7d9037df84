/* The folder of undo records, and each disk's history in it. */
#ifndef PLATTER_DISK_UNDO_STORE_H
#define PLATTER_DISK_UNDO_STORE_H

#include "disk/undo/record.h"

/* A record's name is its sequence number and a key. An image's records all have one key. A
 * device's have one for as long as each change starts from just what the last one left. */
typedef struct {
    uint64_t sequence, key;
    uint64_t size_bytes;
    bool is_former; /* it lies in the store's former folder */
} store_item;

typedef PLATTER_LIST(store_item) store_items;

/* store.c */
/* The key that goes by the disk's identity. */
uint64_t platter_store_key(const platter_disk *disk);
uint64_t platter_store_id(const store_item *item);
/* The records of all disks, newest first. */
bool platter_store_list(const platter_undo_store *store, store_items *items, platter_error *error);
void platter_store_path(const platter_undo_store *store, const store_item *item,
                        char file[RECORD_PATH_BYTES]);
bool platter_store_open(const platter_undo_store *store, const store_item *item,
                        undo_record *record, platter_error *error);
bool platter_store_make_folder(const platter_undo_store *store, platter_error *error);
/* A path as records hold it. */
void platter_store_real_path(const char *name, char *path, size_t capacity);

/* history.c */
typedef struct {
    store_item item;
    undo_record record; /* skimmed, and closed */
    bool damaged;
    bool is_own;       /* as far as can be told, this very disk's; otherwise it only shares an id */
    bool is_undone;    /* by a forced undo that is still in the history */
    bool has_same_ids; /* it is finished, and left the table and the volumes that the disk shows */
    bool seems_last;   /* by its quick digest, the disk is as this step left it */
    bool concerns;     /* it is the whole disk's history, or the change touched this partition */
} history_step;

typedef struct {
    platter_disk *disk;
    platter_disk *parent; /* of a partition, if that can be read; the ids are then its */
    store_items items;    /* of all disks */
    PLATTER_LIST(history_step) steps; /* that may concern this one, newest first */
    platter_marks marks;
    uint64_t key; /* for the next record */

    /* From platter_history_find_cut(). */
    platter_mark mark; /* of the change that was cut off */
    bool is_marked;
    bool has_log;            /* it is a move with a log on this disk */
    const history_step *cut; /* its record, or NULL */
} disk_history;

/* Of an image's steps, only the newest `depth` are read. `context` may be NULL. The history must be
 * freed even after a failure. */
bool platter_history_load(const platter_undo_store *store, platter_disk *disk,
                          platter_undo_context *context, size_t depth, disk_history *history,
                          platter_error *error);
/* Looks for a mark on the disk. The change that it stands for is undone before any other. */
void platter_history_find_cut(const platter_undo_store *store, disk_history *history);
/* The disk that a record was made on: the open one, or another node's view of the same device. */
platter_disk *platter_history_open_view(const disk_history *history, const undo_record *record,
                                        platter_error *error);
void platter_history_close_view(const disk_history *history, platter_disk *view);
/* Whether all that undoing it writes can be written through the open node. */
bool platter_history_can_write(const disk_history *history, const undo_record *record);
/* Takes this step for the disk's last, and those before it for its own. */
void platter_history_adopt(disk_history *history, const history_step *last);
/* Whether no later step continues this one. */
bool platter_history_is_head(const disk_history *history, const history_step *step);
/* Among the records of all disks; NULL if there is none. */
const store_item *platter_history_find(const disk_history *history, uint64_t id);
bool platter_history_is_out_of_reach(const history_step *step);
/* A set of a step's in the offsets of this disk, or the reverse; they differ for a partition's
 * node. */
platter_spans platter_history_shift(const platter_spans *set, uint64_t from_start,
                                    uint64_t to_start);
void platter_history_free(disk_history *history);
void platter_history_mark(const platter_undo_store *store, platter_disk *disk,
                          platter_marks *marks);

/* estimate.c */
/* The old bytes that the store's file system has room for. */
uint64_t platter_store_room(const platter_undo_store *store);
/* Gives the least and the most that saving the set may take. With a stream's `step`, only what that
 * would change counts, and `room` then lies outside the bounds. */
bool platter_record_estimate(const record_saver *saver, const platter_step *step,
                             const platter_spans *set, uint64_t room, platter_span *bounds,
                             platter_error *error);

/* grow.c */
bool platter_record_fail_over_limit(const platter_undo_store *store, platter_error *error);

/* prune.c */
/* Notes in a new record how to find its image again. */
void platter_store_note_image(const platter_disk *disk, undo_record *record);
/* Drops records until those in `history->items` and a new one fit the limits. The disk's
 * `protected_count` newest records stay, as part of the change that is being written. */
void platter_store_prune(const platter_undo_store *store, const disk_history *history,
                         uint64_t new_bytes, size_t protected_count);

#endif
