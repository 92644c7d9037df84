/* Undo works on bytes. Callbacks tell it what they mean, from a layer that knows tables and files.
 */
#ifndef PLATTER_UNDO_CALLBACKS_H
#define PLATTER_UNDO_CALLBACKS_H

#include "disk/plan.h"
#include "platter/base/notes.h"

enum { PLATTER_MARKS_MAX = 32 };

/* Hashes of the ids of a table and its volumes. Records store them, so they must never change. */
typedef struct {
    uint64_t items[PLATTER_MARKS_MAX];
    size_t count;
} platter_marks;

/* The table and the files before a change, in a form that only the callbacks read. */
typedef struct {
    uint8_t *bytes;
    size_t length;
} platter_manifest;

typedef struct {
    platter_manifest manifest;
    PLATTER_LIST(uint64_t) cuts; /* where the files in the released stretches start and end */
    platter_spans recognised;    /* the volumes, in which even zeros mean something */
    /* What others are likely to overwrite, and without which the rest is of no use: folders, and of
     * a volume that is abandoned its structures and the start of its data. */
    platter_spans vital;
    platter_spans overhangs; /* what volumes claim beyond their partitions */
} platter_study;

/* An undo that is being considered. */
typedef struct {
    platter_disk *now, *then; /* `then` is the disk as the undo would leave it */
    const platter_manifest *manifest;
    const platter_spans *spoilt; /* what is known not to have its old bytes in `then` */
    const platter_spans
        *restored; /* NULL, or what the undo writes: list the files that go by that */
    /* Of what the step relies on, what is neither saved nor verified, */
    const platter_spans *unverified;
    const platter_spans *overhangs; /* and these as they were */
    bool has_grown; /* a volume that the change wrote to is larger than it left it */
} platter_trial;

typedef struct {
    size_t wrong;         /* files and other things that would not be as the manifest has them */
    size_t chores;        /* the same of housekeeping, which is not among those */
    bool cuts_volume;     /* that has grown since */
    platter_notes doubts; /* to be told even if nothing is wrong */
} platter_judgement;

/* The files of the volumes that a change has written to, but for housekeeping. */
typedef struct {
    uint64_t hash;
    uint64_t volume_bytes; /* the sizes of those of any kind, in all */
    platter_spans volumes;
    platter_notes names; /* of the housekeeping in their roots */
} platter_census;

typedef struct platter_undo_context platter_undo_context;

typedef struct {
    /* Looks at a disk, which must not change until the context is closed. */
    platter_undo_context *(*open)(platter_disk *disk, platter_error *error);
    void (*close)(platter_undo_context *context);
    void (*mark)(platter_undo_context *context, platter_marks *marks);
    /* Steps through the partitions that can hold a volume, or gives the whole disk. */
    bool (*next_place)(platter_undo_context *context, size_t *cursor, platter_span *place,
                       bool *has_volume);
    /* Adds the table, and what is not free in the partitions. */
    void (*add_needed)(platter_undo_context *context, platter_spans *set);
    void (*subtract_free)(platter_undo_context *context, platter_spans *set);
    /* Of the volumes that lie in `touched`. The caller frees the study's parts. */
    bool (*study)(platter_undo_context *context, const platter_plan *plan,
                  const platter_spans *touched, const platter_spans *released, platter_study *study,
                  platter_error *error);
    /* Adds a warning for each thing that would not be as the manifest has it. */
    bool (*judge)(const platter_trial *trial, platter_notes *notes, platter_judgement *verdict,
                  platter_error *error);
    /* The caller frees the parts of the census, which starts zeroed. */
    bool (*take_census)(platter_disk *disk, const platter_spans *written, platter_census *census,
                        platter_error *error);
    /* Adds a warning, with what to run, for each volume in `affected` that is not sound. */
    bool (*advise)(platter_disk *then, const platter_spans *affected, platter_notes *notes,
                   platter_error *error);
} platter_undo_callbacks;

#endif
