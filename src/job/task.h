/* What the parts of a job share: its pending steps, and a request that is being planned. */
#ifndef PLATTER_JOB_TASK_H
#define PLATTER_JOB_TASK_H

#include "disk/undo.h"
#include "job/stack.h"
#include "platter/job/job.h"
#include "survey/check.h"

/* What is pending after a request: a draft, on top of the layers that are planned already. Requests
 * for a table or a format edit the draft, so that a later one can replace them. Any other turns it
 * into a layer first. */
typedef struct {
    platter_layer *layers; /* shared with the steps before it, as far as they have them */
    platter_draft draft;
    bool edited;           /* the draft is not simply what the layers give */
    platter_notes remarks; /* on the edits */
    platter_plan owner;    /* of what the request has read, such as a DOS; it has no steps */
    struct flashing *flash;
    bool needs_answer;        /* even if nothing is destroyed */
    bool is_doubtful;         /* so it is asked about if someone is there */
    bool is_final;            /* it keeps no record, and deletes the disk's */
    bool gives_up_unfinished; /* a change that was cut off does not stop it */
    bool takes_bad_sectors;   /* they count as zeros */
} job_step;

struct job_state {
    PLATTER_LIST(job_step) steps; /* the first is the disk as it is */
    platter_undo_store store;
    uint64_t fingerprint;
    platter_survey *result;
    bool borrows_disk;
};

typedef struct {
    platter_job *job;
    const platter_request *request;
    platter_creation creation; /* the request's, with its DOS and files read */
    uint64_t image_bytes;
    char *script;
    job_step step; /* that it makes; at first a copy of the last */
} task;

/* Before the disk is open, to find what it takes to open it; and then the planning. */
typedef bool task_stage(task *self, platter_error *error);
task_stage platter_prepare_create, platter_prepare_script, platter_prepare_format,
    platter_prepare_flash;
task_stage platter_task_table, platter_task_create, platter_task_script, platter_task_add,
    platter_task_delete, platter_task_set, platter_task_sort, platter_task_geometry,
    platter_task_mend_table, platter_task_format, platter_task_boot, platter_task_reshape,
    platter_task_convert, platter_task_rescue, platter_task_repair, platter_task_flash,
    platter_task_files, platter_task_wipe;

/* state.c */
/* Surveys a disk that stays the caller's. */
bool platter_job_borrow(platter_job *job, platter_disk *disk, platter_error *error);
/* Surveys the open disk, and forgets what was pending. */
bool platter_job_read(platter_job *job, platter_error *error);
platter_survey *platter_job_take_survey(const platter_job *job, platter_error *error);
platter_planner platter_job_planner(const platter_job *job, const platter_survey *survey);
job_step *platter_job_step(const platter_job *job);
/* NULL on failure. */
const platter_undo_store *platter_job_store(platter_job *job, platter_error *error);
/* Puts the draft's change on top of `*layers`, if it has been edited. */
bool platter_step_plan_draft(platter_job *job, const job_step *step, platter_layer **layers,
                             platter_error *error);
/* Turns its draft into a layer, and starts another on the result. */
bool platter_step_settle(platter_job *job, job_step *step, platter_error *error);
/* `kept` are the layers of the step before it. */
void platter_step_free(job_step *step, const platter_layer *kept);
/* Takes it over, in place of any that were taken back. */
bool platter_job_add_step(platter_job *job, const job_step *step, platter_error *error);
/* The draft, to be changed. */
platter_draft *platter_task_edit(task *self);
/* Starts a layer, on the disk as all that is pending leaves it. `self->step.draft` is then free to
 * be changed and planned into it. */
bool platter_task_push(task *self, platter_planner *planner, platter_error *error);
/* The request's partition in the draft; NULL on failure. */
const platter_partition *platter_task_partition(task *self, platter_error *error);

/* commit.c */
/* After a no, the error's kind is PLATTER_ERROR_DECLINED. */
bool platter_job_ask(platter_job *job, platter_question question, bool needs_answer,
                     const platter_notes *notes, platter_error *error);
/* An editor's plans and questions may have waited for a long time, so it looks at the disk and at
 * the layers' source files again. */
bool platter_job_check_valid(platter_job *job, const platter_layer *top, platter_error *error);
/* release.c */
/* Before the disk is opened: unmounts its volumes, if they are in the way and that is agreed to. */
bool platter_job_release(platter_job *job, platter_error *error);
/* unfinished.c */
/* Fails if the layers would touch what a change that was cut off needs to be taken back. */
bool platter_job_spare_unfinished(platter_job *job, const platter_layer *top, platter_error *error);
/* Adds a warning, and says so, if a volume depends on a record that a restart would lose. */
bool platter_job_warn_of_volatile_record(platter_job *job, const platter_layer *top);
/* The same where that is known to be so. */
bool platter_job_warn_of_volatile_store(platter_job *job);
/* write.c */
bool platter_job_write(platter_job *job, const platter_layer *top, platter_error *error);
/* announce.c */
/* Adds a warning if it cannot. */
void platter_job_tell_kernel(const platter_job *job, platter_notes *notes);
/* Whether it has an older table than the one that was read, as after a kill or --no-tell-kernel. */
bool platter_job_is_kernel_behind(const platter_job *job);
/* undo.c */
/* Without a question. */
bool platter_job_undo_now(platter_job *job, platter_undo_options options, platter_notes *notes,
                          platter_error *error);
/* create.c */
/* What is chosen where the user has not; a choice that may surprise is warned of. */
platter_table_kind platter_creation_usual_table(const platter_table *table, platter_notes *notes);
void platter_creation_usual_fs(platter_recipe *recipe, uint64_t sector_count, platter_notes *notes);
/* Replaces all that is in the draft. `notes` may be NULL. */
bool platter_creation_draft(const platter_creation *creation, platter_draft *draft,
                            const platter_settings *settings, platter_notes *notes,
                            platter_error *error);
/* fit.c */
/* Finds an image size that holds the recipe's scanned source with about a tenth to spare. It may
 * raise the recipe's root entries. */
bool platter_creation_fit(platter_creation *creation, const char *name, uint32_t sector_bytes,
                          const platter_settings *settings, uint64_t *size_bytes,
                          platter_error *error);
/* put.c */
/* Copies sources to `path` as cp would: into it if it is a folder or ends in a slash. `excludes`
 * may be NULL. */
bool platter_plan_put(platter_files *files, const char *const *sources, size_t count,
                      const char *path, const char *const *excludes, platter_change *change,
                      platter_error *error);
/* entries.c */
/* Splits `path` into a folder, which the caller frees, and a name; that is NULL if `count` things
 * are to go into `path` itself. */
char *platter_job_destination(platter_files *files, const char *path, size_t count,
                              const char **name, platter_error *error);

#endif
