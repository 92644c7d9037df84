/* Scratch files, which are not left behind. */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"

static const int fatal_signals[] = {SIGINT, SIGTERM, SIGHUP};
static char name[PATH_MAX];

const char *platter_io_scratch_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder != NULL && *folder != '\0' ? folder
           : access("/var/tmp", W_OK) == 0   ? "/var/tmp"
                                             : "/tmp";
}

static void remove_and_end(int number)
{
    unlink(name);
    signal(number, SIG_DFL);
    raise(number);
}

static void swap_handlers(void (*from)(int), void (*to)(int))
{
    struct sigaction old;
    for (size_t i = 0; i < COUNT_OF(fatal_signals); i++)
        if (sigaction(fatal_signals[i], NULL, &old) == 0 && old.sa_handler == from)
            sigaction(fatal_signals[i], &(struct sigaction){.sa_handler = to}, NULL);
}

static int make(char path[PATH_MAX], platter_error *error)
{
    snprintf(path, PATH_MAX, "%s/platter-XXXXXX", platter_io_scratch_folder());
    const int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0) {
        platter_error_errno(error,
                            _("cannot make a scratch file in %s (TMPDIR chooses the folder)"),
                            platter_io_scratch_folder());
        path[0] = '\0';
    }
    return fd;
}

int platter_io_scratch(platter_error *error)
{
    char path[PATH_MAX];
    const int fd = make(path, error);
    if (fd >= 0)
        unlink(path);
    return fd;
}

int platter_io_named_scratch(platter_error *error)
{
    platter_io_unname_scratch();
    swap_handlers(SIG_DFL, remove_and_end);
    return make(name, error);
}

void platter_io_unname_scratch(void)
{
    if (name[0] != '\0')
        unlink(name);
    name[0] = '\0';
    swap_handlers(remove_and_end, SIG_DFL);
}
