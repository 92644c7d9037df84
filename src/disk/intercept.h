/* Showing another program a disk that is no file, such as an overlay.
 *
 * The program opens a window: an empty file in memory, of the disk's size. A seccomp filter stops
 * it at each read and write. Before a read, we put the disk's bytes in the window; after a write,
 * we take them out. The kernel does the transfer itself, so no privilege is needed. Any other way
 * to the window's contents, such as mmap(), fails. */
#ifndef PLATTER_DISK_INTERCEPT_H
#define PLATTER_DISK_INTERCEPT_H

#include "base/process.h"
#include "disk/disk.h"
#include "platter/base/progress.h"

typedef struct {
    platter_disk *disk;
    platter_watcher watcher;
    bool hides_links; /* readlink() finds none, for a program that must resolve the window's path */
} interception;

/* False before Linux 5.5, on unusual processors, and under an emulator or another supervisor. */
bool platter_intercept_available(void);
/* Returns the window, or -1. */
int platter_intercept_window(uint64_t size_bytes, platter_error *error);
/* As platter_process_run(), with the window as `program->shared_fd`. If the disk fails or the
 * watcher stops it, that is the error, and the program's status is -1. */
bool platter_intercept_run(const interception *setup, process *program, platter_error *error);

#endif
