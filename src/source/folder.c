#include "source/source.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "base/parallel.h"
#include "platter/base/paths.h"
#include "platter/base/text.h"

/* The folders from the top of the scan down to the one being read. */
typedef struct ancestor {
    const struct ancestor *parent;
    struct stat status;
    size_t depth;
    bool is_shared; /* out among threads, this folder or one above it */
} ancestor;

typedef struct {
    struct stat avoid;
    uid_t user;
    const char *const *excludes;
} scan;

bool platter_source_blame(const platter_source *source, platter_error *error)
{
    const platter_origin *origin = &source->origin;
    return platter_fail_in(error, "%s%s%s", origin->folder != NULL ? origin->folder : "",
                           origin->folder != NULL ? "/" : "", origin->name);
}

const char *platter_source_name(const platter_source *source)
{
    const char *slash = strrchr(source->origin.name, '/'),
               *name = slash != NULL ? slash + 1 : source->origin.name;
    return *name == '\0' || strcmp(name, ".") == 0 || strcmp(name, "..") == 0 ? NULL : name;
}

const platter_source *platter_source_child(const platter_source *folder, const char *name)
{
    for (uint32_t i = 0; folder != NULL && i < folder->child_count; i++)
        if (platter_text_same(folder->children[i].origin.name, name))
            return &folder->children[i];
    return NULL;
}

bool platter_source_is_excluded(const char *const *excludes, const char *folder, const char *name)
{
    char path[2 * PATH_MAX], pattern[PATH_MAX];
    for (; excludes != NULL && *excludes != NULL; excludes++) {
        const char *given = *excludes + (strncmp(*excludes, "./", 2) == 0 ? 2 : **excludes == '/'),
                   *tail;
        const size_t length = strlen(given) - (*given != '\0' && given[strlen(given) - 1] == '/');
        snprintf(pattern, sizeof pattern, "%.*s", (int)length, given);
        snprintf(path, sizeof path, "/%s/%s", folder, name);
        tail = strrchr(path, '/');
        for (const char *slash = pattern; tail != NULL && (slash = strchr(slash, '/')) != NULL;
             slash++)
            tail = memrchr(path, '/', (size_t)(tail - path));
        if (tail != NULL && fnmatch(pattern, tail + 1, FNM_PATHNAME) == 0)
            return true;
    }
    return false;
}

static bool same_file(const struct stat *left, const struct stat *right)
{
    return left->st_dev == right->st_dev && left->st_ino == right->st_ino;
}

/* A folder's children, its path and their names share one block: a tree may have a great many. */
static bool make_children(platter_source *folder, char *const *names, size_t count,
                          platter_error *error)
{
    const platter_origin *origin = &folder->origin;
    size_t text_bytes =
        (origin->folder != NULL ? strlen(origin->folder) : 0) + strlen(origin->name) + 2;
    for (size_t i = 0; i < count; i++)
        text_bytes += strlen(names[i]) + 1;
    folder->children = calloc(1, count * sizeof *folder->children + text_bytes);
    if (folder->children == NULL)
        return platter_fail_memory(error);
    char *path = (char *)(folder->children + count);
    char *text = stpcpy(origin->folder != NULL ? stpcpy(stpcpy(path, origin->folder), "/") : path,
                        origin->name) +
                 1;
    for (size_t i = 0; i < count; i++) {
        folder->children[i].origin = (platter_origin){.folder = path, .name = text};
        text = stpcpy(text, names[i]) + 1;
    }
    folder->child_count = (uint32_t)count;
    return true;
}

/* Files such as those in /proc claim to be empty and are not. No later read would notice. */
static bool check_empty(int folder_fd, const char *name, platter_error *error)
{
    uint8_t byte;
    const int fd = openat(folder_fd, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const bool empty = fd < 0 || read(fd, &byte, 1) <= 0;
    if (fd >= 0)
        close(fd);
    return empty || platter_fail(error, _("the file changed size while it was being read"));
}

static bool examine(const scan *state, int folder_fd, platter_source *node, ancestor *self,
                    platter_error *error)
{
    const struct stat *status = &self->status;
    const char *name = node->origin.name;
    if (fstatat(folder_fd, name, &self->status, 0) != 0) {
        const int cause = errno;
        if (cause == ELOOP)
            return platter_fail(error, _("symbolic links form a loop here"));
        return platter_fail(
            error, "%s",
            cause == ENOENT && fstatat(folder_fd, name, &self->status, AT_SYMLINK_NOFOLLOW) == 0
                ? _("this symbolic link leads nowhere")
                : strerror(cause));
    }
    node->modified = status->st_mtime;
    node->is_folder = S_ISDIR(status->st_mode);
    if (node->is_folder) {
        for (const ancestor *above = self->parent; above != NULL; above = above->parent)
            if (same_file(&above->status, status))
                return platter_fail(error, _("symbolic links form a loop here"));
        return self->depth <= PLATTER_DEPTH_MAX ||
               platter_fail(error, _("folders are nested more than %d deep"), PLATTER_DEPTH_MAX);
    }
    if (!S_ISREG(status->st_mode))
        return platter_fail(
            error,
            _("this is a device node, a pipe or a socket; only files and folders can be copied"));
    if (same_file(&state->avoid, status))
        return platter_fail(
            error, _("this is the image that is being written; keep it outside the folder"));
    node->origin.size_bytes = (uint64_t)status->st_size;
    node->origin.item = platter_origin_mark(status);
    node->attributes = (status->st_mode & 0222) == 0 ? PLATTER_READ_ONLY : 0;
    if (status->st_size == 0)
        return check_empty(folder_fd, name, error);
    const bool surely_readable =
        state->user == 0 || (status->st_uid == state->user && (status->st_mode & S_IRUSR));
    return surely_readable || faccessat(folder_fd, name, R_OK, AT_EACCESS) == 0 ||
           platter_fail(error, "%s", strerror(errno));
}

static bool scan_node(const scan *state, int folder_fd, platter_source *node,
                      const ancestor *parent, platter_error *error);

/* The children of one folder, shared out among threads. Of several failures the first counts. */
typedef struct {
    const scan *state;
    int fd;
    platter_source *folder;
    const ancestor *self;
    pthread_mutex_t lock;
    uint32_t next, failed;
    platter_error *error;
} brood;

static void *scan_children(void *context)
{
    brood *all = context;
    platter_error error;
    pthread_mutex_lock(&all->lock);
    while (all->next < all->failed) {
        const uint32_t index = all->next++;
        pthread_mutex_unlock(&all->lock);
        const bool ok =
            scan_node(all->state, all->fd, &all->folder->children[index], all->self, &error);
        pthread_mutex_lock(&all->lock);
        if (!ok && index < all->failed) {
            all->failed = index;
            *all->error = error;
        }
    }
    pthread_mutex_unlock(&all->lock);
    return NULL;
}

static bool scan_node(const scan *state, int folder_fd, platter_source *node,
                      const ancestor *parent, platter_error *error)
{
    ancestor self = {.parent = parent, .depth = parent != NULL ? parent->depth + 1 : 0};
    if (!examine(state, folder_fd, node, &self, error))
        return platter_source_blame(node, error);
    if (!node->is_folder)
        return true;
    platter_paths names = {0};
    const int fd = platter_paths_list(&names, folder_fd, node->origin.name);
    bool ok = ((fd >= 0 || platter_fail(error, "%s", strerror(errno))) &&
               make_children(node, names.items, names.count, error)) ||
              platter_source_blame(node, error);
    platter_paths_free(&names);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < node->child_count; i++)
        if (!platter_source_is_excluded(state->excludes, node->children[i].origin.folder,
                                        node->children[i].origin.name))
            node->children[kept++] = node->children[i];
    node->child_count = kept;
    brood all = {state, fd, node, &self, PTHREAD_MUTEX_INITIALIZER, 0, ok ? kept : 0, error};
    /* A folder with only two links has no subfolders, and is soon done. */
    const bool is_below_shared = parent != NULL && parent->is_shared;
    self.is_shared = is_below_shared || (kept >= 8 && self.status.st_nlink != 2 && self.depth < 3);
    if (self.is_shared && !is_below_shared)
        platter_parallel(scan_children, &all);
    else
        scan_children(&all);
    ok = ok && all.failed == kept;
    if (fd >= 0)
        close(fd);
    return ok;
}

platter_source *platter_source_scan(const char *path, const char *image,
                                    const char *const *excludes, platter_error *error)
{
    scan state = {.user = geteuid(), .excludes = excludes};
    (void)stat(image, &state.avoid);
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    platter_source *top = calloc(1, sizeof *top + length + 1);
    if (top == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    snprintf((char *)(top + 1), length + 1, "%s", path);
    top->origin.name = (const char *)(top + 1);
    if (scan_node(&state, AT_FDCWD, top, NULL, error))
        return top;
    platter_source_free(top);
    return NULL;
}

static void free_children(platter_source *folder)
{
    for (uint32_t i = 0; i < folder->child_count; i++)
        free_children(&folder->children[i]);
    free(folder->children);
}

void platter_source_free(void *source)
{
    platter_supplier *archive = source != NULL ? ((platter_source *)source)->origin.supplier : NULL;
    if (archive != NULL) {
        archive->close(archive);
    } else if (source != NULL) {
        free_children(source);
        free(source);
    }
}
