/* The back end for image files and block devices. */
#ifndef PLATTER_DISK_FILE_H
#define PLATTER_DISK_FILE_H

#include <sys/stat.h>

#include "disk/bad_sectors.h"

typedef struct {
    platter_disk disk;
    int parent_fd;         /* holds the lock on a partition's whole disk, or -1 */
    bool unnamed;          /* a new image that has no directory entry yet */
    platter_spans written; /* of a new image, in which all else is zeros */
    platter_span data;     /* the last stretch that was found to be no hole */
    platter_bad_sectors bad_sectors;
} file_disk;

extern const platter_disk_ops platter_file_ops;

/* A new file in the folder of `path`, without a name until it is linked; -1 if that cannot be. */
int platter_file_open_unnamed(const char *path, mode_t mode);
/* Sets errno on failure. */
bool platter_file_link(int fd, const char *path);
/* Gives a new image its name, durably. From then on closing it keeps it. */
bool platter_file_publish(platter_disk *disk, platter_error *error);
/* What tells an image from every other, given as for statx(). False if there is no such file. */
bool platter_file_identify(int fd, const char *path, char *identity, size_t capacity);
/* False if the device will not. */
bool platter_file_discard(platter_disk *disk, uint64_t offset, uint64_t length);
/* Makes the next reads come from the medium and not from the kernel's cache. */
void platter_file_drop_cache(platter_disk *disk);
/* The same for an image too, once it is flushed. */
void platter_file_forget(platter_disk *disk);
/* The folder that holds `path`; the caller frees it. */
char *platter_file_folder(const char *path);
/* Flushes the folder that holds `path`. */
bool platter_file_sync_parent(const char *path, platter_error *error);
bool platter_file_sync_folder(const char *folder, platter_error *error);

#endif
