/* Turning a step into bytes. */
#ifndef PLATTER_DISK_RENDER_H
#define PLATTER_DISK_RENDER_H

#include "platter/disk/plan.h"

/* Keeps the file and the folder of the last copy open: steps come in the order of the tree. */
typedef struct {
    const platter_origin *origin;
    const char *folder;
    int fd;
    int folder_fd;
} step_reader;

#define STEP_READER_INIT ((step_reader){.fd = -1, .folder_fd = -1})

/* Gives `length` of the step's bytes, from `skip` on. */
bool platter_step_render(step_reader *reader, const platter_step *step, uint64_t skip,
                         uint8_t *bytes, size_t length, platter_error *error);
void platter_step_reader_close(step_reader *reader);

#endif
