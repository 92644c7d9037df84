/* Copying files from a volume to this machine. Every name is opened relative to its own folder,
 * and no link is followed, so nothing can lead outside the destination. */
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/file.h"
#include "disk/machine.h"
#include "fs/files.h"
#include "job/get_batch.h"
#include "platter/base/io.h"
#include "platter/base/text.h"
#include "platter/job/copy.h"

typedef struct {
    platter_files *files;
    struct stat disk;
    int folders[PLATTER_DEPTH_MAX + 2];   /* from the destination down */
    bool is_fresh[PLATTER_DEPTH_MAX + 2]; /* made here, so that its files can go in the batch */
    get_batch *batch;                     /* may be NULL */
    size_t depth;
    time_t started;
    PLATTER_LIST(ino_t) made; /* the files so far */
} extraction;

static bool write_out(void *context, const uint8_t *bytes, size_t length, platter_error *error)
{
    return platter_io_write(*(const int *)context, PLATTER_IO_STREAM, bytes, length) ||
           platter_fail_errno(error, _("cannot write the copy"));
}

static void set_time(const extraction *state, int fd, const platter_entry *entry)
{
    if (!entry->is_root)
        platter_get_set_time(fd, (time_t)platter_files_time(state->files, entry));
}

/* Closes `fd`. */
static bool fill(const extraction *state, int fd, const platter_entry *entry, bool own_file,
                 platter_error *error)
{
    if (fd < 0)
        return platter_fail_errno(error, _("cannot write the copy"));
    const bool ok = platter_files_read(state->files, entry, write_out, &fd, error);
    if (own_file)
        set_time(state, fd, entry);
    return (close(fd) == 0 || !ok || platter_fail_errno(error, _("cannot write the copy"))) && ok;
}

static bool may_replace(const extraction *state, const struct stat *status, platter_error *error)
{
    char user[PLATTER_USER_BYTES];
    if (status->st_dev == state->disk.st_dev && status->st_ino == state->disk.st_ino)
        return platter_fail(error, _("the copy would overwrite the disk itself"));
    /* A device may be part of the disk that is being read, and a file may lie behind it. */
    if (S_ISBLK(status->st_mode) ||
        (S_ISBLK(state->disk.st_mode) && S_ISREG(status->st_mode) &&
         status->st_size >= state->disk.st_size && platter_machine_find_user("", status, user)))
        return platter_fail(error, _("the copy would overwrite a disk"));
    for (size_t i = 0; i < state->made.count && status->st_ctime >= state->started - 2; i++)
        if (state->made.items[i] == status->st_ino)
            return platter_fail(
                error, _("the volume has two files of this name, and only the first is copied"));
    return true;
}

static bool remember(extraction *state, int fd, platter_error *error)
{
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return true; /* filling it reports that */
    ino_t *number = PLATTER_APPEND(&state->made);
    if (number != NULL)
        *number = status.st_ino;
    else
        close(fd);
    return number != NULL || platter_fail_memory(error);
}

/* A file that is there already is replaced only once the copy is whole. */
static bool get_file(extraction *state, int folder, const char *name, const platter_entry *entry,
                     platter_error *error)
{
    struct stat status;
    const bool exists = fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
    if (exists && !may_replace(state, &status, error))
        return false;
    const platter_word temporary = platter_word_format(".platter-%d", getpid());
    const char *made = exists ? temporary.text : name;
    const mode_t mode = exists && S_ISREG(status.st_mode)       ? status.st_mode & 0777
                        : entry->attributes & PLATTER_READ_ONLY ? 0444
                                                                : 0666;
    const int fd = openat(folder, made, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
    const bool ok = remember(state, fd, error) && fill(state, fd, entry, true, error) &&
                    (!exists || renameat(folder, made, folder, name) == 0 ||
                     platter_fail_errno(error, _("cannot write the copy")));
    if (!ok && fd >= 0)
        unlinkat(folder, made, 0);
    return ok;
}

static bool enter_folder(extraction *state, int parent, const char *name, int flags,
                         platter_error *error)
{
    const bool made = mkdirat(parent, name, 0777) == 0;
    const int fd = made || errno == EEXIST
                       ? openat(parent, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC | flags)
                       : -1;
    if (fd < 0)
        return platter_fail_errno(error, _("cannot make %s"), name);
    state->is_fresh[state->depth] = made && state->batch != NULL && state->depth > 0;
    state->folders[state->depth++] = fd;
    return true;
}

static bool visit(void *context, const char *path, const platter_entry *entry, platter_error *error)
{
    extraction *state = context;
    const char *name = entry->name;
    const int folder = state->folders[state->depth - 1];
    if (!platter_entry_check_name(name, true, error))
        return false;
    return (platter_entry_is_folder(entry)
                ? enter_folder(state, folder, name, O_NOFOLLOW, error)
                : (state->is_fresh[state->depth - 1] &&
                   platter_batch_add(state->batch, folder, path, entry)) ||
                      get_file(state, folder, name, entry, error)) ||
           platter_fail_in(error, "%s", path);
}

static bool leave(void *context, const char *path, const platter_entry *entry, platter_error *error)
{
    extraction *state = context;
    (void)path;
    (void)error;
    if (state->is_fresh[--state->depth]) {
        platter_batch_leave(state->batch, state->folders[state->depth], entry);
        return true;
    }
    set_time(state, state->folders[state->depth], entry);
    close(state->folders[state->depth]);
    return true;
}

/* The user named this file, so it may be a link or a pipe. */
static bool get_named_file(extraction *state, const char *destination, const platter_entry *entry,
                           platter_error *error)
{
    struct stat status;
    if (strcmp(destination, "-") == 0)
        return fill(state, dup(STDOUT_FILENO), entry, false, error);
    if (stat(destination, &status) == 0 && !may_replace(state, &status, error))
        return false;
    if (lstat(destination, &status) == 0 && !S_ISREG(status.st_mode))
        return fill(state, open(destination, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), entry,
                    false, error);
    char *folder = platter_file_folder(destination);
    const int fd = folder != NULL ? open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC) : -1;
    free(folder);
    if (fd < 0)
        return platter_fail_errno(error, _("cannot write %s"), destination);
    state->folders[state->depth++] = fd;
    return get_file(state, fd, platter_text_last_name(destination), entry, error);
}

bool platter_job_get(platter_files *files, const platter_disk *disk, const char *path,
                     const char *destination, platter_notes *problems, platter_error *error)
{
    extraction state = {.files = files, .started = time(NULL)};
    platter_entry entry;
    struct stat status;
    if (!platter_files_find(files, path, &entry, error))
        return false;
    if (disk->fd >= 0)
        (void)fstat(disk->fd, &state.disk);
    state.disk.st_size = (off_t)disk->size_bytes;
    const bool is_folder = platter_entry_is_folder(&entry),
               to_stdout = strcmp(destination, "-") == 0;
    const bool into = !to_stdout && ((stat(destination, &status) == 0 && S_ISDIR(status.st_mode)) ||
                                     *platter_text_last_name(destination) == '\0');
    if (is_folder && to_stdout)
        return platter_fail(error, _("%s is a folder, and only a file can go to standard output"),
                            path);
    const platter_walk walk = {visit, leave, &state, true, problems, NULL};
    bool ok;
    state.batch = is_folder ? platter_batch_open(files, problems) : NULL;
    if (!is_folder && !into)
        ok = get_named_file(&state, destination, &entry, error) ||
             platter_fail_in(error, "%s", path);
    else
        ok = enter_folder(&state, AT_FDCWD, destination, 0, error) &&
             (!into || entry.is_root || visit(&state, path, &entry, error)) &&
             (!is_folder || (platter_files_walk(files, &entry, &walk, error) &&
                             leave(&state, path, &entry, error)));
    const size_t failures = platter_batch_close(state.batch);
    ok = ok && (failures == 0 || platter_fail(error,
                                              P_("%zu file could not be copied",
                                                 "%zu files could not be copied", failures),
                                              failures));
    while (state.depth > 0)
        close(state.folders[--state.depth]);
    free(state.made.items);
    return ok && platter_entry_check_sound(&entry, path, error);
}
