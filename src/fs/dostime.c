#include "fs/dostime.h"

#include <time.h>

#include "base/common.h"

enum { QUARTER_HOUR = 15 * 60, ZONE_KNOWN = 0x80 };

dos_time platter_dos_time(int64_t seconds, const platter_stamp *stamp)
{
    const time_t moment = (time_t)MAX(
        0, MIN(seconds, stamp->fixed ? MIN(stamp->now, INT64_C(1) << 34) : INT64_C(1) << 34));
    struct tm parts = {0};
    (void)(stamp->fixed ? gmtime_r(&moment, &parts) : localtime_r(&moment, &parts));
    if (parts.tm_year < 80)
        parts = (struct tm){.tm_year = 80, .tm_mday = 1};
    if (parts.tm_year > 207)
        parts = (struct tm){
            .tm_year = 207, .tm_mon = 11, .tm_mday = 31, .tm_hour = 23, .tm_min = 59, .tm_sec = 58};
    const uint32_t date =
        (uint32_t)((parts.tm_year - 80) << 9 | (parts.tm_mon + 1) << 5 | parts.tm_mday);
    const uint32_t time =
        (uint32_t)(parts.tm_hour << 11 | parts.tm_min << 5 | MIN(parts.tm_sec, 59) / 2);
    const uint8_t zone = (uint8_t)(parts.tm_gmtoff % QUARTER_HOUR == 0
                                       ? ZONE_KNOWN | (parts.tm_gmtoff / QUARTER_HOUR & 0x7F)
                                       : 0);
    return (dos_time){date << 16 | time, (uint8_t)(parts.tm_sec % 2 * 100), zone};
}

int64_t platter_dos_seconds(dos_time time, const platter_stamp *stamp)
{
    const int date = (int)(time.packed >> 16), clock = (int)(time.packed & 0xFFFF);
    struct tm parts = {.tm_year = 80 + (date >> 9),
                       .tm_mon = MAX(date >> 5 & 15, 1) - 1,
                       .tm_mday = MAX(date & 31, 1),
                       .tm_hour = clock >> 11,
                       .tm_min = clock >> 5 & 63,
                       .tm_sec = (clock & 31) * 2 + time.centiseconds / 100,
                       .tm_isdst = -1};
    if (time.zone & ZONE_KNOWN)
        return timegm(&parts) - (int64_t)((time.zone & 0x3F) - (time.zone & 0x40)) * QUARTER_HOUR;
    return stamp->fixed ? timegm(&parts) : mktime(&parts);
}
