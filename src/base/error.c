#include <stdarg.h>

#include "base/common.h"

static void append(platter_error *error, const char *separator, const char *text)
{
    const char *const parts[] = {separator, text};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const size_t used = strlen(error->message);
        const size_t length = strnlen(parts[i], sizeof error->message - used - 1);
        memcpy(error->message + used, parts[i], length);
        error->message[used + length] = '\0';
    }
}

void platter_error_set(platter_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->kind = PLATTER_ERROR_FAILED;
}

void platter_error_prefix(platter_error *error, const char *format, ...)
{
    const platter_error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    /* A very long path must leave room for the cause. */
    vsnprintf(error->message, sizeof error->message / 2, format, arguments);
    va_end(arguments);
    append(error, ": ", cause.message);
}

void platter_error_advise(platter_error *error, const char *format, ...)
{
    char advice[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(advice, sizeof advice, format, arguments);
    va_end(arguments);
    append(error, "; ", advice);
}

void platter_error_errno(platter_error *error, const char *format, ...)
{
    const int cause = errno;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message / 2, format, arguments);
    va_end(arguments);
    append(error, ": ", strerror(cause));
    error->kind = PLATTER_ERROR_FAILED;
}

void platter_error_memory(platter_error *error)
{
    platter_error_set(error, _("out of memory"));
}
