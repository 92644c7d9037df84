#include "platter/base/paths.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/common.h"

bool platter_paths_add(platter_paths *paths, const char *folder, const char *name,
                       platter_error *error)
{
    char *path = malloc(strlen(folder) + strlen(name) + 1),
         **item = path != NULL ? PLATTER_APPEND(paths) : NULL;
    if (item == NULL) {
        free(path);
        return platter_fail_memory(error);
    }
    stpcpy(stpcpy(*item = path, folder), name);
    return true;
}

void platter_paths_free(platter_paths *paths)
{
    for (size_t i = 0; i < paths->count; i++)
        free(paths->items[i]);
    free(paths->items);
    *paths = (platter_paths){0};
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

int platter_paths_list(platter_paths *names, int parent_fd, const char *path)
{
    const int fd = openat(parent_fd, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = fd >= 0 ? fdopendir(fd) : NULL;
    platter_error no_memory;
    bool ok = listing != NULL;
    for (const struct dirent *entry; ok && (errno = 0, entry = readdir(listing)) != NULL;)
        ok = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0 ||
             platter_paths_add(names, "", entry->d_name, &no_memory);
    const int kept = ok && errno == 0 ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : -1, cause = errno;
    if (listing != NULL)
        closedir(listing);
    else if (fd >= 0)
        close(fd);
    PLATTER_SORT(names, compare_names);
    errno = cause;
    return kept;
}
