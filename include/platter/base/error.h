/* Errors: a function that can fail returns false and fills in a platter_error. */
#ifndef PLATTER_ERROR_H
#define PLATTER_ERROR_H

#include <stdbool.h>

#define PLATTER_PRINTF(at, first) __attribute__((format(printf, at, first)))

typedef enum {
    PLATTER_ERROR_FAILED,
    PLATTER_ERROR_NO_UNDO, /* no undo record could be made, and nothing was written */
    PLATTER_ERROR_CANCELLED,
    PLATTER_ERROR_DECLINED,   /* the user said no, and the disk is as it was */
    PLATTER_ERROR_BAD_SOURCE, /* which going without undo would not help */
    PLATTER_ERROR_UNSOUND,    /* the preview has found the plan wrong */
    PLATTER_ERROR_NOT_FOUND,  /* a path on a volume is known not to be there */
} platter_error_kind;

/* The message is translated. It may quote untrusted text, control characters included. */
typedef struct {
    platter_error_kind kind;
    char message[2048];
} platter_error;

void platter_error_set(platter_error *error, const char *format, ...) PLATTER_PRINTF(2, 3);
/* Puts "CONTEXT: " before the message. */
void platter_error_prefix(platter_error *error, const char *format, ...) PLATTER_PRINTF(2, 3);
/* Puts "; ADVICE" after the message. */
void platter_error_advise(platter_error *error, const char *format, ...) PLATTER_PRINTF(2, 3);
/* Sets "WHAT: " and the text for the current errno. */
void platter_error_errno(platter_error *error, const char *format, ...) PLATTER_PRINTF(2, 3);
void platter_error_memory(platter_error *error);

/* The same as expressions that are false, for `return platter_fail(...)`. */
#define platter_fail(...) (platter_error_set(__VA_ARGS__), false)
#define platter_fail_in(...) (platter_error_prefix(__VA_ARGS__), false)
#define platter_fail_errno(...) (platter_error_errno(__VA_ARGS__), false)
#define platter_fail_memory(error) (platter_error_memory(error), false)

#endif
