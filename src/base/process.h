/* Running another program, by argument vector and never through a shell. */
#ifndef PLATTER_BASE_PROCESS_H
#define PLATTER_BASE_PROCESS_H

#include <limits.h>
#include <stddef.h>

#include "platter/base/error.h"

/* Looks along PATH, and in the sbin beside each bin, which ordinary users' PATH often lacks. */
bool platter_process_find(const char *name, char *path, size_t capacity);
/* The same, or fails naming the package. */
bool platter_process_need(const char *name, const char *package, char path[PATH_MAX],
                          platter_error *error);

enum { PROCESS_TAIL_BYTES = 500 };

typedef struct {
    const char *const *arguments; /* the first is its path; up to NULL */
    const char *const *settings;  /* NAME=VALUE, added to the environment; up to NULL, or NULL */
    int shared_fd;                /* stays open in it, as platter_io_fd_path(); or 0 */
    /* Running it sets these. */
    int status;                    /* -1 unless it exited */
    char said[PROCESS_TAIL_BYTES]; /* the end of what it printed, on one line */
} process;

/* Fails unless it exits with 0, and the error then ends with what it said. */
bool platter_process_run(process *program, platter_error *error);

#endif
