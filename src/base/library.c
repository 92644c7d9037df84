#include "base/library.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/text.h"

bool platter_library_load(const char *file, const char *package, const platter_symbol *symbols,
                          platter_error *error)
{
    void *handle = dlopen(file, RTLD_LAZY), *function = handle;
    for (; function != NULL && symbols->name != NULL; symbols++)
        if ((function = dlsym(handle, symbols->name)) != NULL &&
            memcmp(symbols->place, &function, sizeof function) != 0)
            memcpy(symbols->place, &function, sizeof function);
    char usual[64];
    platter_text_replace(file, ".so.", "", usual, sizeof usual);
    return function != NULL || platter_fail(error, _("this needs %s; install the package %s"), file,
                                            package != NULL ? package : usual);
}

bool platter_library_lack(const char *package, platter_error *error)
{
    return platter_fail(
        error,
        _("this platter was built without what that needs; install the package %s and build it again"),
        package);
}

int platter_library_mute(void)
{
    const int saved_fd = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 3),
              null_fd = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (saved_fd >= 0 && null_fd >= 0)
        dup2(null_fd, STDERR_FILENO);
    if (null_fd >= 0)
        close(null_fd);
    return saved_fd;
}

void platter_library_unmute(int saved_fd)
{
    if (saved_fd >= 0) {
        dup2(saved_fd, STDERR_FILENO);
        close(saved_fd);
    }
}
