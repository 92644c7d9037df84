/* Libraries that are loaded when first used, since linking them would slow every start. */
#ifndef PLATTER_BASE_LIBRARY_H
#define PLATTER_BASE_LIBRARY_H

#include <stddef.h>

#include "platter/base/error.h"

typedef struct {
    const char *name;
    void *place; /* of the pointer to the function */
} platter_symbol;

/* A file lists its functions in a macro, and with these makes a struct named `library` of them and
 * the symbols that fill it. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a member's name */
#define LIBRARY_MEMBER(name) __typeof__(name) *name;
#define LIBRARY_SYMBOL(name) {#name, &library.name},

/* The build defines each PLATTER_HAVE_ macro as the soname of the library that it has found.
 * The symbols end with one that has no name. A failure names the package, which with NULL is named
 * after the soname, as Debian's usually are. */
bool platter_library_load(const char *file, const char *package, const platter_symbol *symbols,
                          platter_error *error);
/* For a build without the library: fails, naming the package to build with. */
bool platter_library_lack(const char *package, platter_error *error);

/* Around a call into a library that may print to standard error. The first gives what the second
 * takes. */
int platter_library_mute(void);
void platter_library_unmute(int saved_fd);

#endif
