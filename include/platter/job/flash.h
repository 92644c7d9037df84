/* Putting a download on a disk, and a disk into an image. */
#ifndef PLATTER_FLASH_H
#define PLATTER_FLASH_H

#include "platter/job/create.h"
#include "platter/source/archive.h"
#include "platter/source/download.h"

typedef enum { PLATTER_FLASH_AUTO, PLATTER_FLASH_RAW, PLATTER_FLASH_FILES } platter_flash_mode;

typedef struct {
    const char *source;
    const char *sha256, *bmap_path; /* may be NULL */
    platter_flash_mode mode;        /* which opening settles */
    bool verify, grow, dry_run;
    const platter_settings *settings;
    platter_watcher watcher;
    /* The rest starts zeroed. */
    char digest[PLATTER_SHA256_BYTES];
    platter_download *download;
    platter_archive *archive;
    platter_iso iso;
    platter_creation creation; /* of the volume for the files */
    platter_notes notes;       /* from before there is a change */
    platter_change *change;
    const char *verdict; /* what the disk will boot under */
    bool grow_failed;    /* though all else is done; and why: */
    platter_error grow_error;
} platter_flash;

/* Whether the file is a download, which one flashes and does not edit. */
bool platter_flash_suits(const char *path);
/* Opens and checks the source, and refuses a target that looks like the source. */
bool platter_flash_open(platter_flash *job, const char *target, platter_error *error);
/* The size for an image that is not there yet. */
bool platter_flash_size(platter_flash *job, const char *target, uint64_t *size_bytes,
                        platter_error *error);
/* The job must outlive the change's commit. A draft with `image_bytes` makes a new image. */
bool platter_flash_plan(platter_flash *job, platter_draft *draft, const platter_survey *survey,
                        platter_change *change, platter_error *error);
/* After the commit: what was done, how to reclaim the disk, and last what it boots under. */
void platter_flash_sum_up(const platter_flash *job, const char *reclaiming, platter_notes *lines);
void platter_flash_close(platter_flash *job);

typedef struct {
    const char *path; /* whose ending chooses the compression */
    uint32_t number;  /* of the partition; 0 for the whole disk */
    bool shrink, dry_run;
    const platter_settings *settings;
    platter_watcher watcher;
    uint64_t image_bytes, read_bytes, file_bytes; /* set by the job */
} platter_saving;

/* A file that is there is replaced only when the new one is whole. */
bool platter_job_save(platter_saving *job, const platter_survey *survey, platter_notes *notes,
                      platter_error *error);

#endif
