/* Plans: the writes that make up a change, in order. Nothing but the executor touches a disk. */
#ifndef PLATTER_PLAN_H
#define PLATTER_PLAN_H

#include "disk/mark.h"
#include "disk/stream.h"
#include "platter/base/list.h"
#include "platter/base/spans.h"

/* Gives bytes that are in no file of this machine: an archive's members, or a FAT too large to
 * hold. */
typedef struct platter_supplier platter_supplier;
struct platter_supplier {
    bool (*read)(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                 size_t length, platter_error *error);
    void (*close)(void *self);
};

/* A file that a plan copies from. It is read only when the plan is applied. */
typedef struct {
    const char *folder; /* NULL: `name` is a whole path */
    const char *name;
    uint64_t size_bytes;
    platter_supplier *supplier; /* if not NULL, the path serves only for messages */
    uint64_t item; /* the supplier's; without one, 0 or platter_origin_mark() of the file */
} platter_origin;

struct stat;
/* Differs once the file is another, or has been written to. */
uint64_t platter_origin_mark(const struct stat *status);

typedef enum {
    PLATTER_STEP_WRITE,
    PLATTER_STEP_ZERO,
    PLATTER_STEP_FILL,     /* with one value of byte */
    PLATTER_STEP_COPY,     /* what lies past the origin's end is zeros */
    PLATTER_STEP_GENERATE, /* the same for metadata, which a supplier makes on demand */
    PLATTER_STEP_MOVE,     /* from `source_offset` on the disk as it was before the plan */
    PLATTER_STEP_SHIFT,   /* the same, but undone by moving back. A plan has one series of these, in
                             ascending order and of one distance, and no earlier step may write to
                             their sources, nor a later one to their targets. With nothing to
                             move, the series is one step without a length. */
    PLATTER_STEP_STREAM,  /* fills as much of its room as it has; a view may show only its start */
    PLATTER_STEP_BARRIER, /* all before it is on the medium before anything after it starts */
} platter_step_kind;

/* Steps start and end on multiples of 512 bytes. */
typedef struct {
    uint64_t offset;
    uint64_t length;
    uint64_t source_offset;
    union {
        uint8_t *bytes;
        const platter_origin *origin;
        platter_stream *stream;
        uint8_t fill;
    };
    platter_step_kind kind;
    bool may_discard;     /* zeros that a device may get so, if it then reads them */
    bool into_free_space; /* overwrites nothing that is live now */
} platter_step;

typedef struct {
    void *object;
    void (*release)(void *object);
} platter_owned_resource;

struct platter_plan {
    platter_disk *disk;
    uint64_t size_bytes; /* of the disk afterwards: an image can be resized */
    PLATTER_LIST(platter_step) steps;
    PLATTER_LIST(platter_owned_resource) owned;
    platter_spans
        released; /* where data is left that nothing looks after any more; undo needs it */
    bool releases_only_live; /* so the map need not be asked */
    platter_spans avoided;   /* free space where earlier steps' undo needs data */
    platter_spans exposed;   /* where a system that mounts a new volume writes first */
    platter_spans remnants;  /* of what it shifts, where that goes: undo erases these behind it */
    platter_spans hidden;    /* the heads that are marked as under way meanwhile; not normalised */
    platter_mark mark;       /* that platter_plan_hide() writes */
    platter_move_log log;    /* of its shifts. The first step then writes it */
    bool incomplete;         /* memory ran out; the executor refuses such a plan */
};

/* A system that mounts a volume writes a few folders and files of its own, within so much of where
 * its free space starts. */
#define PLATTER_EXPOSED_BYTES (UINT64_C(4) << 20)

/* A volume's first bytes, held back while the rest of it is being changed. */
typedef struct {
    uint8_t *bytes; /* as they will be; they belong to the plan */
    size_t length;
} platter_head;

void platter_plan_init(platter_plan *plan, platter_disk *disk);
void platter_plan_free(platter_plan *plan);

/* Whether applying it would do nothing. One that ran out of memory is not idle, but refused. */
bool platter_plan_is_idle(const platter_plan *plan);
/* Drops all but the first `count` steps. */
void platter_plan_truncate(platter_plan *plan, size_t count);
/* Adds a step of any kind but WRITE. */
void platter_plan_add(platter_plan *plan, platter_step step);
void platter_plan_write(platter_plan *plan, uint64_t offset, const void *bytes, size_t length);
void platter_plan_zero(platter_plan *plan, uint64_t offset, uint64_t length);
void platter_plan_copy(platter_plan *plan, uint64_t offset, uint64_t length,
                       const platter_origin *origin, uint64_t source_offset);
void platter_plan_barrier(platter_plan *plan);
/* Puts the copies from a supplier, among the steps from `first_step` on, into the order of its
 * items. No other of those steps may write where they do. */
void platter_plan_order_supplies(platter_plan *plan, size_t first_step);
/* Changes any few bytes by rewriting the sectors around them; adds nothing if they are the same. */
bool platter_plan_patch(platter_plan *plan, uint64_t offset, const void *bytes, size_t length,
                        platter_error *error);
/* Makes `object` live as long as the plan. On failure it is released at once. */
bool platter_plan_own(platter_plan *plan, void *object, void (*release)(void *object),
                      platter_error *error);

/* Holds back the head of a new volume. The steps from `first_step` on lie at or after `offset`;
 * what they put in the `length` bytes there moves behind a barrier at the end, so the volume is
 * not recognised until it is whole. Barriers among them lose their purpose, and go. What is free
 * space to the new volume may be the old one's files, so none of it counts as free. */
bool platter_plan_write_last(platter_plan *plan, size_t first_step, uint64_t offset, size_t length,
                             platter_error *error);

/* Takes out of the steps from `first_step` on, which lie at or after `offset`, what they put in the
 * `length` bytes there, and gives that as `head`. */
bool platter_plan_hold_back(platter_plan *plan, size_t first_step, uint64_t offset, size_t length,
                            platter_head *head, platter_error *error);
/* Inserts, before step `index`, steps that replace a head by the mark for "under way". */
void platter_plan_hide(platter_plan *plan, size_t index, uint64_t offset, size_t length);
/* Whether a cut would lose a volume, but for the undo record. */
bool platter_plan_needs_record(const platter_plan *plan);
/* Writes a head when all else is on the medium, and its first sector last. */
void platter_plan_reveal(platter_plan *plan, uint64_t offset, const platter_head *head);

/* Adds copies of another plan's steps, which must outlive this one. */
void platter_plan_append(platter_plan *plan, const platter_plan *other);
/* Adds what the steps from `first_step` on write, and normalises the set. */
void platter_plan_spans(const platter_plan *plan, size_t first_step, platter_spans *spans);

/* For a plan that has waited: fails if a file that it copies from has gone or changed. */
bool platter_plan_check_origins(const platter_plan *plan, platter_error *error);
/* Whether it copies from the file at this path, or from any in the folder there. */
bool platter_plan_draws_on(const platter_plan *plan, const char *path);

/* Reads the disk as it will be. */
bool platter_plan_read(const platter_plan *plan, uint64_t offset, void *bytes, size_t length,
                       platter_error *error);
/* A read-only disk that shows the steps added so far. It must not outlive the plan. */
platter_disk *platter_plan_view(const platter_plan *plan, platter_error *error);

#endif
