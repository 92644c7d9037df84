/* Volumes that another program makes, on a scratch file whose contents then join a plan. */
#ifndef PLATTER_FS_OUTSIDE_H
#define PLATTER_FS_OUTSIDE_H

#include "platter/fs/row.h"
#include "platter/source/image.h"

typedef struct {
    platter_fs fs;
    const char *program, *package;
    uint64_t least_cluster_bytes, most_cluster_bytes;
} formatter;

/* Zeroed, it is empty. */
typedef struct {
    const char *words[32];
    platter_word numbers[32];
    size_t count;
} argument_list;

/* Whether the formatter is installed; if not, the error names its package. */
bool platter_outside_available(const formatter *maker, platter_error *error);
/* Checks the cluster size, and that the site has `least_bytes`. */
bool platter_outside_design(const formatter *maker, const platter_request *request,
                            uint64_t least_bytes, platter_volume *volume, platter_notes *reasons,
                            platter_error *error);
/* `value` may be NULL. */
void platter_outside_add(argument_list *list, const char *flag, const char *value);
void platter_outside_add_word(argument_list *list, const char *flag, platter_word value);
void platter_outside_add_number(argument_list *list, const char *flag, uint64_t value);
/* Runs it quietly, with the label, these arguments and these settings (NAME=VALUE, up to NULL). The
 * plan keeps the file that it has made, and the caller adds its contents. */
bool platter_outside_format(const formatter *maker, const platter_request *request,
                            const argument_list *own, const char *const *settings,
                            platter_image **made, platter_plan *plan, platter_error *error);

#endif
