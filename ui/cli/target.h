/* The life of a command: read the options, make a request of a job or read its disk, report, close.
 */
#ifndef PLATTER_CLI_TARGET_H
#define PLATTER_CLI_TARGET_H

#include "cli/values.h"
#include "platter/job/job.h"

typedef struct {
    const cli_call *call;
    platter_job job;
    uint32_t partition; /* 0 if not given */
    bool is_quiet;      /* a plain success is silent */
    bool fills_output;  /* with an image, so nothing else may go there */
    bool has_report;    /* the command writes its own JSON */
    bool lists_actions; /* when it asks */
    bool hints_first;   /* they are of most use before anything is written */
    size_t told;        /* of the job's notes, how many have had their warnings shown */
    platter_error error;
} cli_target;

/* Each of these leaves its error in the target. */

/* Reads the options that all commands share. A failure is bad usage. */
bool cli_target_init(cli_target *target, const cli_call *call);
/* Opens the disk only for reading. */
bool cli_target_read(cli_target *target);
/* Adds the partition and the DOS that the options name, and plans the request. */
bool cli_target_plan(cli_target *target, platter_request *request);
/* Commits what is planned, and reports it. */
bool cli_target_commit(cli_target *target);
/* Closes everything, prints the error if `ok` is false, and gives the exit status. */
int cli_target_finish(cli_target *target, bool ok);
int cli_target_misuse(const cli_target *target);
/* Plans, commits and finishes. */
int cli_target_run(cli_target *target, platter_request *request);

/* Whole commands that take no further options to check. */
int cli_read_disk(const cli_call *call, bool (*act)(cli_target *target));
int cli_read_files(const cli_call *call, bool (*act)(cli_target *target, platter_files *files));
int cli_change_files(const cli_call *call, platter_request *request);

/* Its context is the target. */
platter_confirm cli_confirm;
/* Progress shows on a terminal, and a signal still ends the program at once. */
platter_watcher cli_show_progress(void);
/* From now on Ctrl-C stops the work at a safe point. */
void cli_trap_signals(void);
void cli_end_progress(void);

bool cli_confirm_replacing(const cli_call *call, const char *path, platter_error *error);
/* "yes" works in every language, beside the language's own word. */
bool cli_is_yes(char *answer);

/* The folder that stands for / when the machine's disks are listed. */
const char *cli_system_root(void);

#endif
