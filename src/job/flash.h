/* The parts of flashing. */
#ifndef PLATTER_JOB_FLASH_PARTS_H
#define PLATTER_JOB_FLASH_PARTS_H

#include "platter/job/flash.h"

/* Makes the job's archive into a creation that boots under UEFI, as far as it can. */
bool platter_flash_unpack(platter_flash *job, platter_error *error);
/* Replaces each Windows image that FAT32 cannot hold by parts that it can. */
bool platter_flash_split_wims(platter_flash *job, platter_error *error);
/* Whether the image, if its size is known, ends before its last partition. */
bool platter_flash_is_cut_short(const platter_flash *job);
/* The sequel of a raw write: the disk's end, the backup GPT, and growing. Takes the job. */
bool platter_flash_follow_up(void *context, platter_plan *next, platter_error *error);

#endif
