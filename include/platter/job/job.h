/* A job: a disk, and the changes that are pending on it. It is the only door to a disk for both
 * fronts, and every change takes the same road through it:
 *
 *     request -> plan -> preview -> confirm -> commit
 *
 * A front makes requests, shows notes, and asks. It decides nothing about disks. */
#ifndef PLATTER_JOB_JOB_H
#define PLATTER_JOB_JOB_H

#include "platter/base/paths.h"
#include "platter/base/progress.h"
#include "platter/disk/undo.h"
#include "platter/job/request.h"

typedef enum {
    PLATTER_ASK_CHANGE,       /* all that will be done */
    PLATTER_ASK_REST,         /* what could be planned only once a download was written */
    PLATTER_ASK_NO_UNDO,      /* going on without a record; the error has the reason */
    PLATTER_ASK_OUT_OF_REACH, /* earlier steps that can then no longer be undone */
    PLATTER_ASK_TAKE_BACK,    /* a write was cancelled, and is about to be undone */
    PLATTER_ASK_HOUSEKEEPING, /* an undo, over what a system added when it mounted the disk */
    PLATTER_ASK_DOUBT,        /* a warning: a question if someone is there, and else no refusal */
    PLATTER_ASK_UNMOUNT,   /* the disk's volumes; after a no, opening it fails as it would have */
    PLATTER_ASK_UNMOUNTED, /* that has been done */
} platter_question;

/* Shows the notes, and says whether to go on. Without `needs_answer` they are only for telling. */
typedef bool platter_confirm(void *context, platter_question question, bool needs_answer,
                             const platter_notes *notes, platter_error *error);

typedef struct {
    /* The front sets these, in a job that is zeroed. */
    const char *name; /* of the disk; it must outlive the job */
    platter_settings settings;
    platter_open_options opening; /* with `raw` the disk is not surveyed, which is for undo */
    bool dry_run, no_undo, no_verify, assumes_yes;
    bool unmounts;          /* without asking, before it opens the disk */
    bool is_for_saving;     /* so a writable mount is in the way, though the disk is only read */
    bool is_interactive;    /* it stays open while a person edits, and asks before every write */
    bool takes_bad_sectors; /* they read as zeros to the survey */
    platter_watcher watcher;
    platter_confirm *confirm; /* NULL: yes to what needs no answer */
    void *context;
    const struct platter_undo_store *store; /* NULL: the user's */

    /* It reads these, which last until its next call. */
    platter_disk *disk;
    platter_survey *real;         /* of the disk as it is */
    const platter_survey *survey; /* as it will be, but for edits of the table and formats, */
    const platter_table *table;   /* which are in this */
    platter_geometry_source geometry_source;
    bool retranslates;
    size_t pending, taken_back; /* requests */
    platter_notes notes;        /* of the last call, also if it failed */
    platter_paths members; /* to choose from, if it failed since an archive has several images */
    bool may_fit;          /* it failed since a download is too large, and was not to be fitted */
    uint64_t copied_bytes; /* by the last request */
    uint32_t added_tag;    /* of the partition that it added */
    bool can_unmount;      /* an editor's disk is read-only just because it is mounted */
    bool can_go_online;    /* what kept it from being written would not with `opening.online` */
    bool has_written;      /* the last commit or undo, also if it failed */
    bool is_recorded;      /* undo can take back all that the last commit wrote */
    struct {
        platter_flash_mode mode;
        uint64_t written_bytes;
        bool verified, boots_uefi;
        bool fell_short; /* it could not be grown, though all else is done; and why: */
        platter_error shortfall;
        platter_notes summary;
    } flashed;

    struct job_state *state;
} platter_job;

/* Opens and surveys the disk. One that is open is closed first, and what was pending forgotten. */
bool platter_job_open(platter_job *job, platter_error *error);
/* `error` may be NULL where a failure is already being reported. */
bool platter_job_close(platter_job *job, platter_error *error);

/* Adds to what is pending, or fails and leaves that alone. It opens or makes the disk if need be.
 */
bool platter_job_plan(platter_job *job, const platter_request *request, platter_error *error);
/* Takes requests back, or makes them again, until so many are pending. */
void platter_job_go_to(platter_job *job, size_t pending);
/* Previews all that is pending, has it confirmed and, unless this is a dry run, writes it as one
 * step for undo. If the disk is as it was because someone said no, the error's kind is
 * PLATTER_ERROR_DECLINED. After a write, only platter_job_result() or opening again may follow. */
bool platter_job_commit(platter_job *job, platter_error *error);
/* The disk after a commit, or as a dry run would have left it; NULL on failure. */
const platter_survey *platter_job_result(platter_job *job, platter_error *error);
/* Fails if the disk is read-only, in use, or has changed since it was read. */
bool platter_job_check_writable(platter_job *job, platter_error *error);

/* Whether the disk is a stick, a card or the like, of which nothing is in use. */
bool platter_job_can_pull_out(const platter_job *job);

/* Takes back the disk's last change. */
bool platter_job_undo(platter_job *job, bool force, platter_error *error);
/* The changes that can be undone, newest first. */
bool platter_job_history(platter_job *job, platter_undo_steps *steps, platter_error *error);
/* Deletes their records, also those of an image that is gone. */
bool platter_job_forget(platter_job *job, size_t *count, platter_error *error);

/* Looking at what is pending. A partition is one of `table`, or NULL for a disk without one. */

/* Plans the pending edits, so that `survey` shows them. A format among them is then no longer
 * replaced by the next, but written too. */
bool platter_job_settle(platter_job *job, platter_error *error);
/* The volume that it has or will have, if any. `*recipe` is that of a pending format, or NULL. */
bool platter_job_volume(const platter_job *job, const platter_partition *partition,
                        platter_volume *volume, const platter_recipe **recipe);
/* Who uses it, on a disk that is open beside partitions in use; otherwise NULL. */
const char *platter_job_user(const platter_job *job, const platter_partition *partition);
/* The volume that a format would make, with the reasons for its figures. */
bool platter_job_design(const platter_job *job, const platter_partition *partition,
                        const platter_recipe *recipe, platter_volume *volume,
                        platter_notes *reasons, platter_error *error);
/* The least that it can be resized to. `*has_data` says whether reshaping it copies any. */
bool platter_job_smallest(platter_job *job, const platter_partition *partition, uint64_t *bytes,
                          bool *has_data, platter_error *error);
/* Looks for lost volumes, from a start and for a size as typed; either may be NULL. The result
 * lasts while the requests that are pending now do. */
platter_search *platter_job_search(platter_job *job, const char *start, const char *size,
                                   platter_error *error);
/* Whether something pending is to be copied from this file, or from any in this folder. */
bool platter_job_draws_on(const platter_job *job, const char *path);

typedef struct {
    const char *path; /* whose ending chooses the compression */
    uint32_t number;  /* of the partition; 0 for the whole disk */
    bool shrink;
    uint64_t image_bytes, read_bytes, file_bytes; /* set by the job, as are these: */
    uint64_t unreadable_bytes;                    /* which are zeros in the copy */
    platter_error shortfall;                      /* says so, if there are any */
} platter_saving;

/* Copies the disk, without what is pending. A file that is there is replaced only when the new one
 * is whole. Bad sectors are no failure. */
bool platter_job_save(platter_job *job, platter_saving *saving, platter_error *error);

typedef enum {
    PLATTER_CARD_SOUND,
    PLATTER_CARD_DROPS,
    PLATTER_CARD_WRAPS,
    PLATTER_CARD_UNREADABLE
} platter_card_fault;

typedef struct {
    bool is_full; /* every block; the job sets the rest */
    platter_card_fault fault;
    uint64_t size_bytes, real_bytes;
    uint64_t cache_bytes;           /* the most that a fake could not hide behind */
    uint64_t read_rate, write_rate; /* in bytes a second; 0 if unknown */
} platter_card_test;

/* Tells whether the disk keeps what is written, and leaves it as it was. A fault is no failure. The
 * notes have the result as hints and losses. */
bool platter_job_test(platter_job *job, platter_card_test *test, platter_error *error);

/* Whether the file is a download, which one flashes and does not edit. */
bool platter_flash_suits(const char *path);
/* Gives the path of a list of checksums that lies beside a download and has one for it. */
bool platter_flash_find_checksums(const char *path, char *out, size_t capacity);

#endif
