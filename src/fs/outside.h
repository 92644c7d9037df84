/* Volumes that another program makes, on a replica. */
#ifndef PLATTER_FS_OUTSIDE_H
#define PLATTER_FS_OUTSIDE_H

#include "fs/replica.h"

typedef struct {
    platter_fs fs;
    const char *program;
    const toolset *tools;
    bool (*check)(replica *result, platter_error *error);
    uint64_t least_cluster_bytes, most_cluster_bytes;
} formatter;

/* Zeroed, it is empty. */
typedef struct {
    const char *words[REPLICA_WORDS];
    platter_word numbers[REPLICA_WORDS];
    size_t count;
} argument_list;

/* Whether the formatter is installed; if not, the error names its package. */
bool platter_outside_available(const formatter *maker, platter_error *error);
/* Checks the cluster size, and that the target has `least_bytes`. */
bool platter_outside_design(const formatter *maker, const platter_mkfs_input *request,
                            uint64_t least_bytes, platter_volume *volume, platter_notes *reasons,
                            platter_error *error);
/* `value` may be NULL. */
void platter_outside_add(argument_list *list, const char *flag, const char *value);
void platter_outside_add_word(argument_list *list, const char *flag, platter_word value);
void platter_outside_add_number(argument_list *list, const char *flag, uint64_t value);

typedef struct {
    const argument_list *arguments;
    const char *const *settings; /* NAME=VALUE, up to NULL; or NULL */
    uint64_t data_bytes;         /* of the files that it copies in */
    /* Optional: amends what it has made. */
    bool (*amend)(replica *made, const platter_mkfs_input *request, platter_error *error);
} format_run;

/* Runs it quietly and with the label, and plans the volume that it has made. */
bool platter_outside_format(const formatter *maker, const platter_mkfs_input *request,
                            const format_run *run, platter_plan *plan, platter_error *error);

#endif
