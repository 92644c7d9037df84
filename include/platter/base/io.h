/* Whole reads and writes on files, with interruptions and short transfers handled. */
#ifndef PLATTER_IO_H
#define PLATTER_IO_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "platter/base/size.h"

/* For pipes and terminals: transfer at the current position. */
#define PLATTER_IO_STREAM UINT64_MAX

/* Returns the bytes read, fewer than asked only at the end of the file, or -1 with errno set. */
ssize_t platter_io_read(int fd, uint64_t offset, void *buffer, size_t length);
/* Sets errno on failure. */
bool platter_io_write(int fd, uint64_t offset, const void *buffer, size_t length);
/* Finds the first stretch at or after `offset` that is not a hole; both are UINT64_MAX if none. */
void platter_io_find_data(int fd, uint64_t offset, uint64_t *start, uint64_t *end);
/* A path that opens the same file, also in a program that inherits it. It is not for messages. */
platter_word platter_io_fd_path(int fd);

/* The folder for scratch files, which TMPDIR chooses. */
const char *platter_io_scratch_folder(void);
/* A file there without a name, which nobody else can open and which cannot be left behind, or -1.
 */
int platter_io_scratch(platter_error *error);
/* Fails, with the figures, unless that folder has so much room. */
bool platter_io_check_scratch(uint64_t need_bytes, platter_error *error);
/* For a write to a scratch file that has failed, with errno set. If room ran out, the message says
 * how much is needed, unless that is 0. The work holds `held_bytes` of it already. */
bool platter_io_fail_scratch(uint64_t need_bytes, uint64_t held_bytes, platter_error *error);

/* A folder for files that must have names. A process of its own removes it with all that is in it,
 * once it is closed or the program has ended in any way. A zeroed one is closed. */
typedef struct {
    char path[PATH_MAX];
    pid_t janitor;
    int lifeline; /* the pipe that the janitor waits on */
} platter_scratch_folder;

bool platter_io_open_folder(platter_scratch_folder *folder, const char *parent,
                            platter_error *error);
void platter_io_close_folder(platter_scratch_folder *folder);

/* Reads a file of at most `limit` bytes; "-" is standard input. The caller frees the result. */
uint8_t *platter_io_load(const char *path, size_t limit, size_t *length, platter_error *error);
/* The same for a text file, decoded by platter_text_decode_file(). */
char *platter_io_load_text(const char *path, size_t limit, platter_error *error);

#endif
