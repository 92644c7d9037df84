/* Small files on their way out of a volume. Creating them is the cost, so they gather in memory,
 * and then each thread takes a folder's. */
#ifndef PLATTER_JOB_GET_BATCH_H
#define PLATTER_JOB_GET_BATCH_H

#include "platter/job/copy.h"
#include <time.h>

/* A failure is ignored: the contents are what matters, and some file systems refuse to set times.
 */
void platter_get_set_time(int fd, time_t modified);

typedef struct get_batch get_batch;

/* What cannot be written is added to `problems`. NULL if memory is short. */
get_batch *platter_batch_open(platter_files *files, platter_notes *problems);
/* Takes a file for a folder that was empty, if it is small and can be read. */
bool platter_batch_add(get_batch *batch, int folder, const char *path, const platter_entry *entry);
/* Takes over an open folder, and gives it its time when its files are there. */
void platter_batch_leave(get_batch *batch, int folder, const platter_entry *entry);
/* Writes what is left, and says how many files failed in all. Accepts NULL. */
size_t platter_batch_close(get_batch *batch);

#endif
