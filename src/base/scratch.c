/* Scratch files, which are not left behind. */
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"

const char *platter_io_scratch_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder != NULL && *folder != '\0' ? folder
           : access("/var/tmp", W_OK) == 0   ? "/var/tmp"
                                             : "/tmp";
}

static void explain_failure(const char *folder, platter_error *error)
{
    platter_error_errno(error, _("cannot make a scratch file in %s (TMPDIR chooses the folder)"),
                        folder);
}

int platter_io_scratch(platter_error *error)
{
    const char *folder = platter_io_scratch_folder();
    char path[PATH_MAX];
    int fd = open(folder, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    snprintf(path, sizeof path, "%s/platter-XXXXXX", folder);
    /* Not every file system has files that never had a name. */
    if (fd < 0 && (fd = mkostemp(path, O_CLOEXEC)) >= 0)
        unlink(path);
    if (fd < 0)
        explain_failure(folder, error);
    return fd;
}

static bool fail_room(uint64_t need_bytes, uint64_t room_bytes, platter_error *error)
{
    return platter_fail(
        error,
        _("this needs about %s of scratch room, and %s has %s; set TMPDIR to a folder with more"),
        platter_size_format(need_bytes).text, platter_io_scratch_folder(),
        platter_size_format(room_bytes).text);
}

/* Some file systems give no size, and there trying tells. */
static uint64_t measure_room(void)
{
    struct statvfs status;
    if (statvfs(platter_io_scratch_folder(), &status) != 0)
        return 0;
    return status.f_blocks != 0 ? (uint64_t)status.f_bavail * status.f_frsize : UINT64_MAX;
}

bool platter_io_check_scratch(uint64_t need_bytes, platter_error *error)
{
    const uint64_t room_bytes = measure_room();
    return need_bytes <= room_bytes || fail_room(need_bytes, room_bytes, error);
}

bool platter_io_fail_scratch(uint64_t need_bytes, uint64_t held_bytes, platter_error *error)
{
    if (need_bytes != 0 && (errno == ENOSPC || errno == EDQUOT))
        return fail_room(need_bytes, held_bytes, error);
    return platter_fail_errno(error,
                              _("cannot write the scratch file in %s (TMPDIR chooses the folder)"),
                              platter_io_scratch_folder());
}

/* A program that we ran may outlast us, and still be adding files. */
static void remove_folder(const char *path)
{
    for (int tries = 0; rmdir(path) != 0 && errno != ENOENT && tries < 100; tries++) {
        DIR *listing = opendir(path);
        for (const struct dirent *entry; listing != NULL && (entry = readdir(listing)) != NULL;)
            unlinkat(dirfd(listing), entry->d_name, 0);
        if (listing != NULL)
            closedir(listing);
    }
}

/* It has a name and a process group of its own, so that what kills us spares it. */
static _Noreturn void run_janitor(const char *path, int lifeline)
{
    uint8_t byte;
    prctl(PR_SET_NAME, "janitor");
    for (int fd = 0; fd < 1024; fd++)
        if (fd != lifeline)
            close(fd);
    (void)platter_io_read(lifeline, PLATTER_IO_STREAM, &byte, 1);
    remove_folder(path);
    _exit(0);
}

bool platter_io_open_folder(platter_scratch_folder *folder, const char *parent,
                            platter_error *error)
{
    int ends[2] = {-1, -1};
    sigset_t all, old;
    snprintf(folder->path, sizeof folder->path, "%s/platter-XXXXXX", parent);
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &old);
    const bool made = mkdtemp(folder->path) != NULL;
    const pid_t child = made && pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child == 0) {
        close(ends[1]);
        run_janitor(folder->path, ends[0]);
    }
    if (child > 0)
        setpgid(child, child);
    if (child < 0) {
        explain_failure(parent, error);
        close(ends[1]);
    }
    if (child < 0 && made)
        rmdir(folder->path);
    close(ends[0]);
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    folder->janitor = MAX(child, 0);
    folder->lifeline = ends[1];
    return child > 0;
}

void platter_io_close_folder(platter_scratch_folder *folder)
{
    if (folder->janitor == 0)
        return;
    close(folder->lifeline);
    while (waitpid(folder->janitor, NULL, 0) < 0 && errno == EINTR)
        continue;
    folder->janitor = 0;
}
