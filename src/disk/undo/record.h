/* The undo record, format version 1. Integers are little-endian, and each hash is
 * platter_checksum_hash() with seed 0 unless a seed is named.
 *
 *      0  "PLTRUNDO"                    48  u64 number of ranges
 *      8  u32 format version            56  u64 number of witnesses
 *     12  u32 flags: 1 = has_unsaved    64  u64 digest of the saved bytes
 *     16  i64 time                      72  u64 hash of the index
 *     24  u64 disk size before          80  identity (256), path (1024), description (256)
 *     32  u64 disk size after         1616  u64 hash of all the above
 *     40  u64 offset of the index
 *   2048  the state, rewritten in place: u64 state, u64 digest after, u64 hash of those two
 *   4096  the bytes of each saved range, in order
 *         the index: ranges (u64 offset, length, saved), then witnesses (u64 offset, hash)
 *
 * A digest is the sum, over each 512 bytes that are not all zero, of their hash seeded with their
 * offset on the disk. So holes cost nothing, and the order of reading does not matter. */
#ifndef PLATTER_DISK_UNDO_RECORD_H
#define PLATTER_DISK_UNDO_RECORD_H

#include "platter/disk/undo.h"

enum { RECORD_VERSION = 1, RECORD_DATA_AT = 4096, RECORD_PATH_BYTES = 1200 };

typedef enum {
    RECORD_STARTED, /* the change may have been cut off */
    RECORD_FINISHED,
    RECORD_UNDOING,
    RECORD_DISTURBED, /* finished; since then free space was filled and not restored */
} record_state;

typedef struct {
    uint64_t offset, length;
    bool saved; /* otherwise it was all zeros */
} record_range;

/* One thing that a sector may hold while the change is under way. Witnesses tell a change that
 * was cut off from a disk that something else has written to since. */
typedef struct {
    uint64_t offset, hash;
} record_witness;

typedef struct {
    int fd;
    char file[RECORD_PATH_BYTES];
    record_state state;
    bool has_unsaved; /* the change filled free space whose old bytes are not here */
    int64_t time;
    uint64_t old_size, new_size;
    uint64_t index_offset, index_hash, range_count, witness_count;
    uint64_t saved_digest, after_digest;
    char identity[256], path[1024], description[256];
    PLATTER_LIST(record_range) ranges;
    PLATTER_LIST(record_witness) witnesses;
} undo_record;

/* Bytes whose digest was taken as they were written, so that they need not be read again. */
typedef struct {
    uint64_t start, end, digest;
} written_stretch;

/* record.c */
/* Writes the index at `index_offset`, then the header. */
bool platter_record_write(undo_record *record, platter_error *error);
bool platter_record_set_state(undo_record *record, record_state state, platter_error *error);
/* Reads the header and the state. The record must be closed even after a failure. */
bool platter_record_open(const char *file, undo_record *record, platter_error *error);
/* Reads the index, and checks it and the saved bytes. */
bool platter_record_load(undo_record *record, platter_error *error);
void platter_record_close(undo_record *record);
uint64_t platter_digest_bytes(uint64_t offset, const uint8_t *bytes, size_t length);
/* Call it for every write. `bytes` is NULL where the range is zeroed. */
void platter_digest_note(written_stretch *known, uint64_t offset, const uint8_t *bytes,
                         uint64_t length);
/* The digest of the record's ranges as they are on the disk now. */
bool platter_digest_disk(const undo_record *record, platter_disk *disk, written_stretch known,
                         uint64_t *digest, platter_error *error);

/* store.c */
typedef struct {
    uint64_t sequence, disk_key;
    uint64_t size_bytes;
} store_item;

typedef PLATTER_LIST(store_item) store_items;

uint64_t platter_store_key(const platter_disk *disk);
/* The records of all disks, newest first. */
bool platter_store_list(const platter_undo_store *store, store_items *items, platter_error *error);
void platter_store_path(const platter_undo_store *store, const store_item *item,
                        char file[RECORD_PATH_BYTES]);
bool platter_store_make_folder(const platter_undo_store *store, platter_error *error);
/* Drops the oldest of `items` until they and a new record fit the limits. */
void platter_store_prune(const platter_undo_store *store, const store_items *items,
                         uint64_t new_bytes);
/* Marks a disk's records as RECORD_DISTURBED. */
void platter_store_disturb(const platter_undo_store *store, uint64_t disk_key);
/* The disk's path as records hold it. */
void platter_store_disk_path(const platter_disk *disk, char *path, size_t capacity);

/* save.c */
/* Saves all that the plan overwrites, durably. If that is nothing but zeros and no record can be
 * made, it succeeds with `fd` at -1. */
bool platter_record_save(const platter_plan *plan, const platter_apply_options *options,
                         undo_record *record, platter_error *error);

#endif
