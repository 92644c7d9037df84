/* What the parts of the executor share. */
#ifndef PLATTER_DISK_RUN_H
#define PLATTER_DISK_RUN_H

#include "disk/render.h"
#include "disk/undo/record.h"
#include "disk/verify.h"

/* Small enough to stay in the processor's cache between the read and the write. */
#define BATCH_BYTES (UINT64_C(1) << 20)

typedef struct {
    const platter_plan *plan;
    const platter_apply_options *options;
    platter_disk *disk;
    step_reader reader;
    uint8_t *batch; /* neighbouring steps are gathered here into one write */
    uint64_t batch_offset;
    size_t batch_length;
    bool batch_matters;   /* it holds more than the filling of free space */
    undo_record record;   /* its fd is -1 if there is none */
    platter_spans shared; /* free space that the record holds for earlier steps */
    written_stretch known;
    platter_spans proven; /* what shifts and streams have written, and the digest of it */
    uint64_t proven_digest;
    platter_spans zeroed;    /* long stretches, which the digest need not read */
    platter_checksums *sums; /* NULL unless it is to be verified */
    bool is_streaming;       /* and so adds to those by itself */
    size_t steps_begun;
    bool unflushed;
    bool changed;   /* something that matters may have reached the disk */
    bool finishing; /* the watcher has asked to stop, and there is no safe point */
    uint64_t done_bytes, total_bytes;
} execution;

/* Tells of progress. Fails if the watcher asks to stop, unless that would lose files. */
bool platter_run_report(execution *run, platter_error *error);

/* Writes now, and notes that the disk has changed. `bytes` is NULL for zeros. */
bool platter_run_put(execution *run, uint64_t offset, const uint8_t *bytes, uint64_t length,
                     platter_error *error);
/* Leaves holes alone. `matters` is false where it only fills free space. */
bool platter_run_zero(execution *run, uint64_t offset, uint64_t length, bool matters,
                      platter_error *error);
bool platter_run_write_batch(execution *run, platter_error *error);
bool platter_run_flush(execution *run, platter_error *error);

/* Runs the series of shifts that starts with this step. */
bool platter_run_shift(execution *run, const platter_step *first, size_t count,
                       platter_error *error);
bool platter_run_stream(execution *run, const platter_step *step, platter_error *error);
/* Runs a step of zeros that may be discarded. */
bool platter_run_erase(execution *run, const platter_step *step, platter_error *error);
/* Marks the disk as one whose flash is under way. */
bool platter_run_mark_flash(execution *run, platter_error *error);

/* worker_pool.c */
/* How many steps from `first` on are worth several threads, if any. `*looked` starts at 0. */
size_t platter_pool_count_steps(const platter_plan *plan, size_t first, size_t *looked);
bool platter_pool_run(execution *run, const platter_step *steps, size_t count,
                      platter_error *error);

#endif
