/* Running another program, by argument vector and never through a shell. */
#ifndef PLATTER_BASE_PROCESS_H
#define PLATTER_BASE_PROCESS_H

#include <stddef.h>

#include "platter/base/error.h"

/* Looks along PATH, and in the sbin beside each bin, which ordinary users' PATH often lacks. */
bool platter_process_find(const char *name, char *path, size_t capacity);
/* Runs `arguments[0]` with `settings` (NAME=VALUE) added to the environment; both lists end in
 * NULL. `shared_fd` stays open in it. On failure the error ends with what it printed last. */
bool platter_process_run(const char *const *arguments, const char *const *settings, int shared_fd,
                         platter_error *error);

#endif
