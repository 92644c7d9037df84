/* Changing the files on a volume, and finding where they lie. */
#ifndef PLATTER_FS_FILES_PRIVATE_H
#define PLATTER_FS_FILES_PRIVATE_H

#include "fs/fs.h"
#include "platter/fs/files.h"
#include "source/source.h"

/* Clusters that follow one another. */
typedef struct {
    uint32_t first;
    uint32_t count;
} platter_run;

typedef PLATTER_LIST(platter_run) platter_runs;

/* The clusters of a file or folder, in order. */
bool platter_files_runs(platter_files *files, const platter_entry *entry, platter_runs *runs,
                        platter_error *error);
platter_region platter_files_run_region(const platter_files *files, platter_run run);
/* Where on the disk a slot of the folder that holds `path` is. */
bool platter_files_slot_offset(platter_files *files, const char *path, uint32_t slot,
                               uint64_t *offset, platter_error *error);
bool platter_files_label(platter_files *files, char label[PLATTER_LABEL_BYTES],
                         platter_error *error);

/* Copies a file or a tree into the folder at `path` under `name`, or a tree's contents if `name`
 * is NULL. Missing folders are made and files of the same name replaced. The source must outlive
 * the plan. */
bool platter_files_put(platter_files *files, const platter_source *source, const char *path,
                       const char *name, platter_error *error);
bool platter_files_make_folder(platter_files *files, const char *path, platter_error *error);
bool platter_files_remove(platter_files *files, const char *path, bool recursive,
                          platter_error *error);
/* Into the folder `to`, under `name` or, with NULL, its own. A file of that name is replaced. */
bool platter_files_move(platter_files *files, const char *path, const char *to, const char *name,
                        platter_error *error);
bool platter_files_set_attributes(platter_files *files, const char *path, uint8_t set,
                                  uint8_t clear, platter_error *error);
/* An empty label removes it. */
bool platter_files_set_label(platter_files *files, const char *label, platter_error *error);
/* On FAT, keeps the cluster that holds this byte from ever being used. Give them in order. */
bool platter_files_mark_bad(platter_files *files, uint64_t offset, platter_error *error);
/* Adds the FATs and folders to the plan, in a safe order. Only closing may follow. */
bool platter_files_finish(platter_files *files, platter_error *error);

/* The clusters that a tree's contents need on a new volume, and the slots in its root. */
uint64_t platter_files_need(const struct platter_files_ops *ops, const platter_source *source,
                            uint32_t cluster_bytes, uint64_t *root_slots);

#endif
