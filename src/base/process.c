#include "base/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/text.h"

bool platter_process_find(const char *name, char *path, size_t capacity)
{
    const char *list = getenv("PATH");
    for (list = list != NULL ? list : "/usr/bin:/bin"; *list != '\0'; list += *list == ':') {
        const int length = (int)strcspn(list, ":");
        snprintf(path, capacity, "%.*s/%s", length, list, name);
        if (length > 0 && access(path, X_OK) == 0)
            return true;
        if (length >= 4 && strncmp(list + length - 4, "/bin", 4) == 0) {
            snprintf(path, capacity, "%.*ssbin/%s", length - 3, list, name);
            if (access(path, X_OK) == 0)
                return true;
        }
        list += length;
    }
    return false;
}

bool platter_process_need(const char *name, const char *package, char path[PATH_MAX],
                          platter_error *error)
{
    return platter_process_find(name, path, PATH_MAX) ||
           platter_fail(error, _("this needs %s; install the package %s"), name, package);
}

/* posix_spawn() does not write to its vectors, though its prototype lacks the const. */
static char **join(const char *const *first, char *const *second)
{
    size_t counts[2] = {0, 0};
    while (first != NULL && first[counts[0]] != NULL)
        counts[0]++;
    while (second != NULL && second[counts[1]] != NULL)
        counts[1]++;
    char **all = calloc(counts[0] + counts[1] + 1, sizeof *all);
    if (all != NULL && first != NULL)
        memcpy(all, first, counts[0] * sizeof *all);
    if (all != NULL && second != NULL)
        memcpy(all + counts[0], second, counts[1] * sizeof *all);
    return all;
}

/* Returns 0 or an errno value. */
static int start(const char *const *arguments, const char *const *settings, int shared_fd,
                 int log_fd, pid_t *child)
{
    char **argv = join(arguments, NULL), **envp = join(settings, environ);
    posix_spawn_file_actions_t actions;
    int result = argv == NULL || envp == NULL ? ENOMEM : posix_spawn_file_actions_init(&actions);
    if (result == 0) {
        /* Duplicating a descriptor onto itself clears its close-on-exec flag. */
        const bool ready = posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null",
                                                            O_RDONLY, 0) == 0 &&
                           posix_spawn_file_actions_adddup2(&actions, log_fd, STDOUT_FILENO) == 0 &&
                           posix_spawn_file_actions_adddup2(&actions, log_fd, STDERR_FILENO) == 0 &&
                           (shared_fd <= 0 ||
                            posix_spawn_file_actions_adddup2(&actions, shared_fd, shared_fd) == 0);
        result = ready ? posix_spawn(child, arguments[0], &actions, NULL, argv, envp) : ENOMEM;
        posix_spawn_file_actions_destroy(&actions);
    }
    free(argv);
    free(envp);
    return result;
}

/* The shared file's path would mean nothing to a person. */
static void read_tail(int log_fd, process *program)
{
    const off_t size = lseek(log_fd, 0, SEEK_END), start = MAX(0, size - PROCESS_TAIL_BYTES + 1);
    char tail[PROCESS_TAIL_BYTES] = "";
    (void)platter_io_read(log_fd, (uint64_t)start, tail, sizeof tail - 1);
    char *text = start > 0 && strchr(tail, '\n') != NULL ? strchr(tail, '\n') : tail;
    for (char *at = text; (at = strpbrk(at, "\n\r\t")) != NULL;)
        *at = ' ';
    platter_text_replace(platter_text_trim(text), platter_io_fd_path(program->shared_fd).text,
                         _("the scratch file"), program->said, sizeof program->said);
}

bool platter_process_run(process *program, platter_error *error)
{
    const char *path = program->arguments[0];
    pid_t child = 0;
    int status = 0;
    const int log_fd = memfd_create("platter-log", MFD_CLOEXEC);
    int result = log_fd < 0 ? errno
                            : start(program->arguments, program->settings, program->shared_fd,
                                    log_fd, &child);
    while (result == 0 && waitpid(child, &status, 0) < 0)
        result = errno == EINTR ? 0 : errno;
    program->status = result == 0 && WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    program->said[0] = '\0';
    if (result == 0)
        read_tail(log_fd, program);
    errno = result;
    if (result != 0)
        platter_error_errno(error, _("cannot run %s"), path);
    else if (status != 0)
        platter_error_set(error, _("%s failed: %s"), platter_text_last_name(path),
                          WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : program->said);
    if (log_fd >= 0)
        close(log_fd);
    return program->status == 0;
}
