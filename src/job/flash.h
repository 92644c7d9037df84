/* The parts of flashing. */
#ifndef PLATTER_JOB_FLASH_H
#define PLATTER_JOB_FLASH_H

#include "job/task.h"
#include "source/archive.h"
#include "source/download.h"

typedef struct {
    platter_notes lines;
    bool is_whole;          /* they tell of all of it, and not only of its start */
    bool is_bare;           /* it has no partition and no volume */
    bool has_table;         /* with a partition that does not start at its first sector */
    bool has_own_partition; /* one that is no part of an ISO */
    bool boots_uefi;
    uint32_t sector_bytes; /* of its table, or the largest that its only volume can lie on; or 0 */
    uint64_t least_bytes;  /* up to the end of its last partition, or of its only volume */
} image_contents;

typedef struct flashing {
    platter_job *job;
    platter_request request; /* whose mode is settled on opening */
    platter_download *download;
    platter_archive *archive;
    platter_iso iso;
    platter_creation creation; /* of the volume for the files */
    platter_notes notes;       /* from before there is a change */
    image_contents contents;
    platter_survey *source; /* of one that is too large, */
    platter_layer *fitting; /* which is read through these */
    bool has_chosen_mode;   /* since the user has not */
    bool has_follow_up;     /* a raw write to a disk that keeps its size */
} flashing;

/* Makes the archive into a creation that boots under UEFI, as far as it can. */
bool platter_flash_unpack(flashing *flash, platter_error *error);
/* Replaces each Windows image that FAT32 cannot hold by parts that it can. */
bool platter_flash_split_wims(flashing *flash, platter_error *error);
/* Makes the download leave out what its own sound volumes call free. */
bool platter_flash_keep_to_used(flashing *flash, platter_notes *notes, platter_error *error);
/* Says so if that would save much. The survey is of a disk that holds the image. */
void platter_flash_hint_at_used(const flashing *flash, const platter_survey *survey,
                                platter_notes *notes);
/* Whether the image, if its size is known, ends before its last partition. The survey is of a disk
 * that holds it. */
bool platter_flash_is_cut_short(const flashing *flash, const platter_survey *survey,
                                uint64_t image_bytes);
void platter_flash_warn_of_cut(platter_notes *notes);

/* Makes the download read as an image of at most this size. The source itself is not changed. */
bool platter_flash_fit(flashing *flash, uint64_t room_bytes, platter_notes *notes,
                       platter_error *error);

/* Fills in its contents before a raw write, as far as they can be seen, and warns of a bare one. */
bool platter_flash_describe_source(flashing *flash, platter_notes *notes, platter_error *error);
/* The same from the disk that now holds it. */
void platter_flash_describe_written(const flashing *flash, image_contents *contents);

/* Stacks what follows a raw write on `*top` or, if that is NULL, on the disk that `survey` is of,
 * and previews it. If only growing fails, that is left out, and `shortfall->message` is not empty.
 */
bool platter_flash_follow_up(const flashing *flash, const platter_survey *survey,
                             platter_layer **top, platter_notes *notes, platter_error *shortfall,
                             platter_error *error);
/* Fills in the job's `flashed`. */
void platter_flash_sum_up(const flashing *flash);

#endif
