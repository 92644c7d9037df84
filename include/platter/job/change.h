/* A change: a plan together with the words for it, ready to be shown and then committed. */
#ifndef PLATTER_CHANGE_H
#define PLATTER_CHANGE_H

#include "platter/boot/boot.h"
#include "platter/disk/undo.h"
#include "platter/fs/files.h"
#include "platter/survey/survey.h"

typedef struct {
    platter_plan plan;
    platter_notes notes;
    bool moves_partitions; /* so the kernel must be told */
} platter_change;

void platter_change_init(platter_change *change, platter_disk *disk);
void platter_change_free(platter_change *change);
/* Applies the plan. If the kernel cannot be told of new partitions, a warning is added. */
bool platter_change_commit(platter_change *change, platter_apply_options options,
                           platter_error *error);
/* Undoes the disk's last change, and tells the kernel. */
bool platter_change_undo(const platter_undo_store *store, platter_disk *disk,
                         const platter_undo_options *options, platter_notes *notes,
                         platter_error *error);

/* Opens the files of a volume, or says what it holds instead. `change` is NULL for reading. */
platter_files *platter_place_open(const platter_survey *survey, const platter_place *place,
                                  const platter_settings *settings, platter_change *change,
                                  platter_error *error);

/* Copies sources to `path` as cp would: into it if it is a folder or ends in a slash. */
bool platter_job_put(platter_files *files, const char *const *sources, size_t count,
                     const char *path, platter_change *change, platter_error *error);
/* Copies a file or a tree out. Nothing is written outside `destination`, whatever names the
 * volume holds, and never over a disk. It copies all that it can; see `problems` in platter_walk.
 */
bool platter_job_get(platter_files *files, const platter_disk *disk, const char *path,
                     const char *destination, platter_notes *problems, platter_error *error);

/* What a volume's boot sector is to do. With neither name it is left as it is. */
typedef struct {
    const char *code_path; /* the user's own code */
    const char *file;      /* the file in the root directory for our code to load */
    platter_address address;
} platter_boot_choice;

/* Acts on the volume as the plan leaves it. */
bool platter_job_boot_volume(const platter_site *site, const platter_boot_choice *choice,
                             const platter_settings *settings, platter_change *change,
                             platter_error *error);

#endif
