/* The undo record: its protocol and its formats.
 *
 * THE PROMISE. When undo succeeds, the table, and every file of each volume that the step touched,
 * are as they were before it.
 *
 * A step needs two things to be taken back: the old bytes of what it overwrote, which it *saves*,
 * and the data that it left in place but stopped looking after, such as a removed file's, on which
 * it *relies*. Others are quick to overwrite the folders and the start of a volume that is
 * abandoned, so those are *kept*: relied on, and saved as well. Five rules keep both:
 *
 * 1. No byte that is live, or unknown, is overwritten before its old contents are in the record
 *    and flushed. So a power cut at any moment leaves a record that covers all that was written.
 * 2. Nor is one that an earlier step relies on or checks, free though it is. So undoing the later
 *    step leaves the earlier one all that it needs, and by induction the whole history restores.
 *    Where that would pass the size limit, the user is told and the earlier record gets a LOST
 *    frame, flushed, before the first write.
 * 3. Others keep no rules, so undo verifies before it writes: what the step wrote, by one digest,
 *    lest later work be destroyed; the data relied on, by range digests; and the table and the
 *    folders as they would be, against the manifest. After a cut there is no digest of what was
 *    written, so the hashes of the old and new contents of single sectors are compared.
 * 4. A record only grows. Frames are appended and flushed before the writes that they cover, and
 *    the state block never names a length that is not flushed. So a bad frame within that length is
 *    damage, and one beyond it is a torn tail on which nothing depends. Each byte is saved once, so
 *    restoring a frame whose writes never came does no harm. A torn state block reads as STARTED,
 *    which assumes the least.
 * 5. Restoring goes back through the states that the change went through, ends with the old bytes,
 *    and drops the record after they are flushed. So it can be cut off and run again.
 *
 * Two kinds of step do not save all beforehand. A STREAM saves what it finds to differ, a piece at
 * a time, by rule 4. A SHIFT saves none of the data that it moves, since undo moves it back. It
 * goes a window at a time from the leading end, and before each window it
 * flushes the disk and then a checkpoint, which says that all before the window has moved. A window
 * is either no longer than the distance, so that writing it spoils none of its own sources, or is
 * itself in the checkpoint. Two checkpoints take turns, and if the newer is torn the older still
 * holds, since the newer's window has not begun. Moving back keeps checkpoints in the same way.
 * They are the only part of a record, but for the state block, that is written in place.
 * Where it can, a move keeps them on the disk too, with a log that needs no record: see log.h.
 *
 * A change of several plans has a record for each, and each names the one that it *continues*.
 * Every one obeys the rules by itself, so a cut between two plans is like a cut between two
 * changes. Undo verifies the whole chain, each record on a view of what the later ones give, before
 * it restores any, and then restores the newest first.
 *
 * FORMAT 5. Integers are little-endian u64 unless said, and each hash is platter_checksum_hash(),
 * with seed 0 unless one is named.
 *
 *      0  "PLTRUNDO"                    56  start on the whole device, in bytes
 *      8  u32 format version            64  size of the whole device; 0 for an image
 *     16  i64 time                      72  device number of an image's file system
 *     24  disk size before              80  identity (256), path (1024), description (256)
 *     32  disk size after             1616  an image's file handle: u32 length, u32 type, 128 bytes
 *     40  length when first flushed   1752  marks before: their number, and room for 32
 *     48  id that a forced undo undid 2016  id of the record that this continues, or 0
 *                                     2024  id of a move's log on the disk, or 0
 *                                     2040  hash of all the above
 *   2048  the state block, rewritten in place: state, flushed length, bytes of the change that are
 *         on the medium, bytes in all, digest after, quick digest, marks after; at 2360 the
 *         census and its volumes' size, and at 2552 its hash
 *   2560  frames: kind, length, hash of the contents seeded with the frame's place plus its kind,
 *         and the contents, which `frame_kind` describes
 *
 * FORMAT 4 has no range with a fill. FORMAT 3 also has no frames beyond CHECKPOINTS, and zeros at
 * 2024, 2360 and 2368. FORMAT 2 has them at 2016 too.
 *
 * FORMAT 1 is only read. It has no frames, and knows nothing of what a step relies on.
 *
 *      0  as above, to 32; at 12, u32 1 if free space was filled unsaved
 *     40  offset of the index           64  digest of the saved bytes
 *     48  number of ranges              72  hash of the index
 *     56  number of sector hashes       80  as above; at 1616 the hash of the header
 *   2048  state, digest after, hash of those two
 *   4096  the bytes of each saved range; then the index: ranges, and sector hashes
 *
 * A digest is the sum, over each 512 bytes that are not all zero, of their hash seeded with their
 * offset on the disk. So holes cost nothing, and the order of reading does not matter. */
#ifndef PLATTER_DISK_UNDO_RECORD_H
#define PLATTER_DISK_UNDO_RECORD_H

#include "disk/undo.h"

enum {
    RECORD_VERSION = 5,
    RECORD_STATE_AT = 2048,
    RECORD_FRAMES_AT = 2560,
    RECORD_PATH_BYTES = 1200,
    RECORD_HANDLE_BYTES = 136
};

typedef enum {
    FRAME_DATA = 1, /* old bytes */
    FRAME_RANGES,   /* offset, length, and 1 if the bytes are next in the last DATA, 0 for zeros, or
                       256 plus the value that they all have */
    FRAME_CHECKED,  /* start, end: what the digest after is of */
    FRAME_RELIED,   /* start, end */
    FRAME_LOST,     /* start, end: of those two, what a later change overwrote unsaved */
    FRAME_SECTOR_HASHES, /* offset, hash */
    FRAME_RANGE_DIGESTS, /* offset, length, digest */
    FRAME_MANIFEST,      /* see src/survey/undo/manifest.h */
    FRAME_HIDDEN,        /* start, end: heads that undo marks as under way, and restores last */
    FRAME_SHIFTED,       /* start, end: what a shift moves, where it was */
    FRAME_DISTANCE,      /* i64 distance, and the room in a checkpoint */
    FRAME_CHECKPOINTS, /* unhashed: two of sequence, start, end, length, hash of the window's bytes,
                          hash of those five; and at 512 the bytes */
    FRAME_ORDER, /* offset, length, and `order_kind`: undo's steps. Their bytes are the last DATA */
    FRAME_KEPT,  /* start, end: of what it relies on, what is saved too */
    FRAME_OVERHANGS, /* start, end: what volumes claimed beyond their partitions */
    FRAME_LOG,       /* a platter_move_log. The last DATA is a copy of the log, and the bytes of a
                        checkpoint are a mark */
} frame_kind;

typedef enum {
    ORDER_BARRIER,
    ORDER_OLD,     /* the saved bytes */
    ORDER_ZEROS,   /* these three are what an earlier step of the change put there */
    ORDER_INTERIM, /* bytes */
    ORDER_MARK,    /* one sector that says "under way" */
    ORDER_ERASE,   /* zeros, as far as the data that is moved back had come there */
    ORDER_SHIFT,   /* move back. The steps before it are left out unless all has been moved */
} order_kind;

typedef enum {
    RECORD_STARTED, /* the change may have been cut off */
    RECORD_FINISHED,
    RECORD_UNDOING,
    RECORD_DISTURBED, /* format 1: finished; since then free space was filled and not restored */
} record_state;

typedef struct {
    uint64_t offset, length;
    uint64_t place; /* of its bytes in the record; 0 if they were all `fill` */
    uint8_t fill;
} record_range;

typedef struct {
    uint64_t offset, length, kind;
    uint64_t place; /* of its bytes in the record, if it has any */
} record_step;

/* One thing that a sector may hold while the change is under way. These hashes tell a change that
 * was cut off from a disk that something else has written to since. */
typedef struct {
    uint64_t offset, hash;
} record_sector_hash;

typedef struct {
    uint64_t offset, length, digest;
} record_range_digest;

typedef struct {
    platter_spans home;
    int64_t distance;
    uint64_t room_bytes; /* for a window in a checkpoint */
    uint64_t place;      /* of the checkpoints in the record; 0 if there is no shift */
    uint64_t sequence;   /* of the last one; 0 before the first */
    platter_span window; /* of that: what of `home` lies in it is in the checkpoint */
} record_shift;

typedef struct undo_record {
    int fd;
    char file[RECORD_PATH_BYTES];
    uint32_t version;
    record_state state;
    uint64_t length; /* of its whole frames */
    uint64_t flushed_length;
    uint64_t done_bytes, total_bytes;
    int64_t time;
    uint64_t old_size, new_size;
    uint64_t takes_back, continues, log_id;
    uint64_t start_bytes, parent_bytes, file_system;
    char identity[256], path[1024], description[256];
    uint8_t handle[RECORD_HANDLE_BYTES];
    platter_marks marks_before, marks_after;
    uint64_t after_digest;
    uint64_t quick_digest;         /* the digest of the first few of the checked bytes */
    uint64_t census, volume_bytes; /* of the disk after the change, or 0 */
    bool has_unsaved;              /* format 1 */

    /* Skimming gives these, */
    PLATTER_LIST(record_range) ranges;
    platter_spans saved, checked, relied, lost;
    /* and loading these too, as does skimming the first of a record that is not finished. */
    PLATTER_LIST(record_sector_hash) sector_hashes;
    PLATTER_LIST(record_range_digest) range_digests;
    platter_manifest manifest;
    platter_spans hidden; /* not normalised */
    platter_spans kept, overhangs;
    record_shift shift;
    PLATTER_LIST(record_step) order; /* empty for a stream, and before format 4 */
    platter_move_log log;
    uint64_t log_place; /* of the log's copy in the record */
    platter_mark mark;  /* the move's last checkpoint */
    bool is_log;        /* it is that log, and has no file */
    bool is_marked;     /* the disk has its mark, and the progress is from there */

    /* While it is being written. */
    uint64_t id;
    uint64_t spare_bytes;   /* that a stream may save beyond what it must */
    platter_spans deferred; /* what a stream must save before it overwrites it */
    uint64_t saved_bytes;
} undo_record;

/* read.c */
/* Reads the header and the state. The record must be closed even after a failure. */
bool platter_record_open(const char *file, undo_record *record, platter_error *error);
/* The same for one that has its `fd` and `file`. */
bool platter_record_read_header(undo_record *record, platter_error *error);
/* Skims an open record or, with `whole`, loads it and checks every byte. Only one of them, once. */
bool platter_record_read(undo_record *record, bool whole, platter_error *error);
bool platter_record_fail_damaged(const undo_record *record, platter_error *error);
bool platter_record_add_range(undo_record *record, record_range range, platter_error *error);
bool platter_record_is_finished(const undo_record *record);
void platter_record_close(undo_record *record);

/* read1.c */
bool platter_record1_decode(const uint8_t *header, undo_record *record, platter_error *error);
bool platter_record1_read(undo_record *record, bool whole, platter_error *error);

/* journal.c */
/* Appends a frame of bytes, or of `count` u64 values, which may be structures of nothing else. */
bool platter_journal_add(undo_record *record, frame_kind kind, const void *bytes, size_t length,
                         platter_error *error);
bool platter_journal_add_numbers(undo_record *record, frame_kind kind, const void *values,
                                 size_t count, platter_error *error);
bool platter_journal_add_spans(undo_record *record, frame_kind kind, const platter_spans *set,
                               platter_error *error);

/* Saves old bytes; with `record->fd` at -1 it only counts them. */
typedef struct {
    undo_record *record;
    platter_disk *disk;
    const platter_apply_options *options; /* for progress, and the limit */
    bool is_full;   /* the limit was reached, and the rest of the set is not saved */
    bool skips_bad; /* sectors, instead of saving zeros for them */
} record_saver;

/* Appends the old bytes of what in the set is not in `record->saved` yet, and adds it there. This
 * may go on while the change is under way. */
bool platter_journal_save(record_saver *saver, const platter_spans *set, platter_error *error);
/* What was appended may be overwritten on the disk only after this. */
bool platter_journal_flush(undo_record *record, platter_error *error);
bool platter_journal_write_header(undo_record *record, platter_error *error);
/* Writes the header of a record whose name ends in .part, and gives it its real one, durably. */
bool platter_journal_publish(undo_record *record, platter_error *error);
/* Writes the state block, with the record's progress. It is not flushed. */
bool platter_journal_set_state(undo_record *record, record_state state, platter_error *error);

/* checkpoint.c */
/* Takes what a plan's shifts move, how far, and their log. */
void platter_shift_start(const platter_plan *plan, undo_record *record);
/* Adds the frames for that, if there is any. `log_copy` may be NULL. */
bool platter_checkpoints_start(undo_record *record, const uint8_t *log_copy, platter_error *error);
/* `bytes` are those of the window, if they are to be kept. It is flushed. */
bool platter_checkpoint_write(undo_record *record, platter_span window, const uint8_t *bytes,
                              size_t length, platter_error *error);
/* Finds the last sound one. */
bool platter_checkpoint_read(undo_record *record, platter_error *error);
/* Where in the record the last one has its bytes. */
uint64_t platter_checkpoint_place(const record_shift *shift);
bool platter_shift_is_complete(const record_shift *shift);
/* What has moved by the last checkpoint, where it was. */
platter_spans platter_shift_done(const record_shift *shift);
/* Whether moving these by this distance needs windows in the checkpoints, and how large. */
uint64_t platter_shift_room(int64_t distance);

/* digest.c */
/* Bytes whose digest was taken as they were written, so that they need not be read again. */
typedef struct {
    uint64_t start, end, digest;
} written_stretch;

uint64_t platter_digest_bytes(uint64_t offset, const uint8_t *bytes, size_t length);
/* Call it for every write. `bytes` is NULL where the range is zeroed. */
void platter_digest_note(written_stretch *known, uint64_t offset, const uint8_t *bytes,
                         uint64_t length);
/* The digest of these bytes as they are on the disk now. */
bool platter_digest_disk(const platter_spans *set, platter_disk *disk, written_stretch known,
                         uint64_t *digest, platter_error *error);
bool platter_digest_quick(const platter_spans *checked, platter_disk *disk, uint64_t *digest,
                          platter_error *error);
/* Fails if the user has asked to stop while old data is being read. */
bool platter_undo_poll(const platter_apply_options *options, uint64_t saved_bytes,
                       platter_error *error);

/* evidence.c */
bool platter_sector_hashes_collect(const platter_plan *plan, undo_record *record,
                                   platter_error *error);
typedef enum { HASHES_DIFFER, HASHES_MATCH_ONLY_ZEROS, HASHES_MATCH } hash_verdict;
bool platter_sector_hashes_compare(const undo_record *record, platter_disk *disk,
                                   hash_verdict *verdict, platter_error *error);
/* Takes range digests of what the record relies on: of all, or beyond 64 MiB of a sample. */
bool platter_range_digests_take(undo_record *record, platter_disk *disk, platter_study *study,
                                const platter_apply_options *options, platter_error *error);
/* Takes them of a sample of what a shift moves, which nothing looks after if that is cut off. */
bool platter_range_digests_sample_shift(undo_record *record, platter_disk *disk,
                                        platter_error *error);
/* Adds the sectors of what is kept that hold other bytes now. */
bool platter_kept_compare(const undo_record *record, platter_disk *disk, platter_spans *changed,
                          platter_error *error);
/* Adds each range digest that finds other bytes now. */
bool platter_range_digests_compare(const undo_record *record, platter_disk *disk,
                                   const platter_apply_options *options, platter_spans *spoilt,
                                   platter_error *error);

/* save.c */
/* Saves all that the plan overwrites and undo needs, durably. If that is nothing but zeros and no
 * record can be made, it succeeds with `fd` at -1. `shared` gets what it saves for earlier steps.
 */
bool platter_record_save(const platter_plan *plan, const platter_apply_options *options,
                         undo_record *record, platter_spans *shared, platter_error *error);
/* Saves, durably, what of the set a stream must. */
bool platter_record_save_deferred(undo_record *record, platter_disk *disk, const platter_spans *set,
                                  const platter_apply_options *options, platter_error *error);
/* Adds, durably, that a sector may hold this. */
bool platter_record_add_sector_hash(undo_record *record, uint64_t offset, const uint8_t *sector,
                                    platter_error *error);
/* A hash of all that the change has written, but blind to housekeeping; 0 if none can be had. The
 * caller frees the parts of `census`. */
uint64_t platter_record_take_census(const undo_record *record, const platter_undo_store *store,
                                    platter_disk *disk, platter_census *census);
/* After the change is on the medium, with `after_digest` set. */
void platter_record_finish(undo_record *record, const platter_undo_store *store,
                           platter_disk *disk);

/* order.c */
/* Adds the frames for undo's order, once all is saved. */
bool platter_order_save(const platter_plan *plan, undo_record *record, platter_error *error);
/* Leaves out of a loaded order the interim states that the change never reached, or that an undo
 * has passed already. `then` is the disk as it was before the change. */
bool platter_order_drop_unreached(undo_record *record, platter_disk *now, platter_disk *then,
                                  platter_error *error);

/* restoration.c */
/* Plans the old bytes of all that the record holds, in an order that a cut cannot hurt. A move goes
 * back under its log only `with_log`, and the plan must then be applied with `moves_back`. */
void platter_record_plan(const undo_record *record, const platter_origin *origin, bool with_log,
                         platter_plan *plan);
/* The same in the order of the disk, for a view. */
void platter_record_outline(const undo_record *record, const platter_origin *origin,
                            platter_plan *plan);
/* The old bytes of these spans alone. */
void platter_record_plan_spans(const undo_record *record, const platter_origin *origin,
                               const platter_spans *set, platter_plan *plan);

#endif
