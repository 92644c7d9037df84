/* The log of a move: what it takes to go back, kept on the disk itself, since the record may lie on
 * another machine or in memory.
 *
 * The log is a record in record.h's format, cut down to what the old volume and table need: the
 * hidden head, the table's sectors, what moves and how far, undo's order, and digests of a sample
 * of the data. It is on the medium before the first mark, and is erased once the volume shows
 * again.
 *
 * The marks point at it, and the table always points at a mark. The mark at the lower of the two
 * starts, the *anchor*, is never overwritten by the data, and is the checkpoint. That takes a
 * sector to be written whole or not at all, as a table does. Undo goes by the anchor, since another
 * machine may have gone on from it; the record has a copy, flushed before each window too, only for
 * when the anchor is destroyed. Windows that are longer than the distance are staged in two slots
 * on the disk, which take turns.
 *
 * It lies only in the partition's old and new extents, and never where either has data:
 *
 * - If a stretch is free in both, the log stays there.
 * - Otherwise it starts in space that the partition takes over, and ends in space that it leaves.
 *   Between the two it keeps out of the data's way: in a hole of an image, or else in the gap that
 *   travels between what has moved and what has not. Each new copy is flushed before the anchor
 *   names it, and the old one is overwritten only after that.
 *
 * A volume without free space that moves by less than three logs' lengths leaves no room for one.
 */
#ifndef PLATTER_DISK_UNDO_LOG_H
#define PLATTER_DISK_UNDO_LOG_H

#include "disk/undo/record.h"

/* What a log says beside the plan's own steps. */
typedef struct {
    const platter_spans *needed; /* the old table, and what is not free in the old partition */
    platter_manifest manifest;
    const char *description;
    int64_t time;
} platter_log_contents;

/* Makes the log of a plan that moves a partition. The caller frees the result; NULL on failure. */
uint8_t *platter_log_encode(const platter_plan *plan, const platter_log_contents *contents,
                            size_t *length, platter_error *error);
/* Loads the log that a partition's mark points at, with the move's progress. The record must be
 * closed even after a failure. */
bool platter_log_open(platter_disk *disk, const platter_mark *mark, undo_record *record,
                      platter_error *error);
/* Gives a record the progress of the mark at this offset, if that is one of its move. */
bool platter_log_follow(undo_record *record, platter_disk *disk, uint64_t offset);
/* Takes this mark for the last checkpoint. False if it cannot be one of this move's. */
bool platter_log_take_progress(undo_record *record, const platter_mark *mark);
/* Drops the sector hashes within the partition: while its data is on its way, any bytes may be
 * there. */
void platter_log_drop_hashes(undo_record *record);
/* Where it starts, and the slots: what is in use until the volume is whole again. */
platter_spans platter_log_first_places(const platter_move_log *log);
uint64_t platter_log_slot(const platter_move_log *log, uint64_t sequence);
/* Whether the figures, which are not trusted, all lie on a disk of this size. */
bool platter_log_is_sound(const platter_move_log *log, uint64_t disk_bytes);

#endif
