/* The parts of the preview. */
#ifndef PLATTER_JOB_PREVIEW_PARTS_H
#define PLATTER_JOB_PREVIEW_PARTS_H

#include "job/preview/preview.h"

/* What becomes of a partition, or of a disk without a table. */
typedef struct {
    platter_place old, now; /* `now` only if it stays */
    platter_span extent;    /* of its volume, as the layers so far leave it */
    bool given_up, overwritten, stays;
    bool written;   /* to, in any way */
    bool relocates; /* data moves within it */
} fate;

typedef struct {
    const platter_survey *before, *after;
    const platter_settings *settings;
    platter_notes *notes;
    uint64_t old_bytes; /* the size of the disk before */
    platter_spans written, formatted,
        shifted; /* by any layer; the last is where partitions move to */
    bool drops_table, drops_disk, makes_bootable;
    bool has_image; /* a stream replaces the disk from its first byte */
    uint64_t flashed_at;
    size_t fate_count;
    fate fates[PLATTER_PARTITIONS_MAX];
} comparison;

/* Whether one may be what has become of the other. A FAT can change its width. */
bool platter_preview_is_same_kind(const platter_volume *one, const platter_volume *other);
/* Leaves in the set only what lies outside the partitions and any volume on the whole disk. */
void platter_preview_cut_places(const platter_survey *survey, platter_spans *set);
/* What has become this place of the result; NULL if it is new. */
const fate *platter_fate_of(const comparison *state, const platter_place *now);
/* Whether a new entry is for a volume that was there all along, and holds all of it. */
bool platter_preview_is_adopted(const comparison *state, const platter_place *now);
bool platter_fate_is_reshaped(const fate *of);

/* Each adds its notes. What cannot be read is passed over, since a change may be the way to save a
 * failing disk. */
void platter_preview_boot(const comparison *state);
/* A hybrid ISO, loaders beside the table, signatures on the whole disk, and a dynamic disk. */
void platter_preview_outside(const comparison *state);
/* What lies in free space that a partition takes over, or that is cut off. */
void platter_preview_free_space(const comparison *state);

/* Fails unless `now` has the files of `old`, with their contents. Only those are read that the plan
 * does not show to be the old bytes. */
bool platter_preview_files(const platter_plan *plan, const platter_region *old,
                           const platter_region *now, const platter_settings *settings,
                           platter_error *error);

#endif
