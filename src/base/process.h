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

/* Runs `arguments[0]` with `settings` (NAME=VALUE) added to the environment; both lists end in
 * NULL. `shared_fd` stays open in it. On failure the error ends with what it printed last, which
 * `said` gets in any case unless it is NULL. */
bool platter_process_run(const char *const *arguments, const char *const *settings, int shared_fd,
                         char *said, platter_error *error);

#endif
