/* Work on every core. */
#ifndef PLATTER_BASE_PARALLEL_H
#define PLATTER_BASE_PARALLEL_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

uint32_t platter_parallel_cores(void);
/* Starts a thread that takes no signals, since they are for the one that can act on them. */
bool platter_parallel_start(pthread_t *thread, void *(*run)(void *), void *context);
/* Calls `work` on several threads at once, the caller's among them, and waits for all. It shares
 * out its tasks itself, so that any number of threads will do. */
void platter_parallel(void *(*work)(void *), void *context);

#endif
