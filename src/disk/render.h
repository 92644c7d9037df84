/* Turning a step into bytes. */
#ifndef PLATTER_DISK_RENDER_H
#define PLATTER_DISK_RENDER_H

#include "disk/plan.h"

/* Keeps the file and the folder of the last copy open: steps come in the order of the tree. */
typedef struct {
    const platter_origin *origin;
    const char *folder;
    int fd;
    int folder_fd;
    platter_disk *disk;    /* that moves read from, */
    platter_spans stashed; /* except for this, which lies in the stash, packed */
    uint64_t *stash_places;
    int stash_fd;
} step_reader;

#define STEP_READER_OF(own_disk)                                                                   \
    ((step_reader){.fd = -1, .folder_fd = -1, .disk = (own_disk), .stash_fd = -1})

/* Puts aside the sources of the plan's moves that it overwrites before it has read them. */
bool platter_step_reader_stash(step_reader *reader, const platter_plan *plan, platter_error *error);

/* Gives `length` of the step's bytes, from `skip` on. */
bool platter_step_render(step_reader *reader, const platter_step *step, uint64_t skip,
                         uint8_t *bytes, size_t length, platter_error *error);
void platter_step_reader_close(step_reader *reader);

#endif
