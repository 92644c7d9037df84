/* Times as FAT and exFAT store them: the date in the high 16 bits, the time in the low. */
#ifndef PLATTER_FS_DOSTIME_H
#define PLATTER_FS_DOSTIME_H

#include "platter/base/stamp.h"

typedef struct {
    uint32_t packed;
    uint8_t centiseconds; /* 0 to 199, since the packed time counts in two seconds */
    uint8_t zone;         /* exFAT's offset from UTC; 0 where it is unknown */
} dos_time;

/* Times outside 1980 to 2107 become the nearest that fits. */
dos_time platter_dos_time(int64_t seconds, const platter_stamp *stamp);
int64_t platter_dos_seconds(dos_time time, const platter_stamp *stamp);

#endif
