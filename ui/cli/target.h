/* The life of a command: read the settings, open and survey the disk, act, commit, close. */
#ifndef PLATTER_CLI_TARGET_H
#define PLATTER_CLI_TARGET_H

#include "cli/values.h"
#include "platter/draft/draft.h"
#include "platter/job/commit.h"

typedef struct {
    const cli_call *call;
    const char *name;
    platter_settings settings;
    uint32_t sector_bytes; /* 0 if not given */
    uint32_t partition;    /* 0 if not given */
    platter_disk *disk;
    platter_survey *survey;
    platter_draft draft;
    platter_change change;
    platter_dos *dos;
    bool asks;       /* before it writes, even if nothing is destroyed */
    bool has_report; /* the command writes its own JSON */
    size_t told;     /* of its notes, how many have had their warnings shown */
    platter_error error;
} cli_target;

typedef enum { CLI_READ, CLI_WRITE } cli_access;

/* Each of these leaves its error in the target. */

/* Reads the options that all commands share. A failure is bad usage. */
bool cli_target_init(cli_target *target, const cli_call *call);
/* Reads what --dos names, if anything, into the choice. */
bool cli_target_load_dos(cli_target *target, platter_boot_choice *choice);
/* A dry run only reads, whatever the access. */
bool cli_target_open(cli_target *target, cli_access access);
/* Surveys the open disk, reading it through `through`. */
bool cli_target_survey(cli_target *target, platter_disk *through);
/* Opens the disk for writing. With a size it is made anew, whether or not it exists. */
bool cli_target_open_or_create(cli_target *target, uint64_t size_bytes);
/* Asks if need be, applies the change and reports it. With `quiet` a plain success is silent. */
bool cli_target_commit(cli_target *target, bool quiet);
bool cli_target_commit_draft(cli_target *target);
/* Closes everything, prints the error if `ok` is false, and gives the exit status. */
int cli_target_finish(cli_target *target, bool ok);
int cli_target_misuse(const cli_target *target);

/* A whole command that takes no further options to check. */
int cli_run_on_disk(const cli_call *call, cli_access access, bool (*act)(cli_target *target));
/* The same for the files of the chosen volume; with CLI_WRITE the change is then committed. */
int cli_run_on_files(const cli_call *call, cli_access access,
                     bool (*act)(cli_target *target, platter_files *files));

/* Progress shows on a terminal, and a signal still ends the program at once. */
platter_watcher cli_show_progress(void);
/* From now on Ctrl-C stops the work at a safe point, and progress shows on a terminal. */
platter_watcher cli_watch(void *context);
void cli_end_progress(void);

bool cli_confirm_replacing(const cli_call *call, const char *path, platter_error *error);
/* "yes" works in every language, beside the language's own word. */
bool cli_is_yes(char *answer);

/* The folder that stands for / when the machine's disks are listed. */
const char *cli_system_root(void);

#endif
