#include "platter/base/stamp.h"

#include <sys/random.h>
#include <time.h>

#include "base/checksum.h"
#include "base/common.h"
#include "platter/base/size.h"

bool platter_stamp_init(platter_stamp *stamp, const char *epoch, platter_error *error)
{
    *stamp = (platter_stamp){.now = time(NULL), .fixed = epoch != NULL && *epoch != '\0'};
    if (!stamp->fixed)
        return getrandom(&stamp->seed, sizeof stamp->seed, 0) == sizeof stamp->seed ||
               platter_fail_errno(error, _("cannot get random numbers"));
    if (!platter_number_parse(epoch, 10, INT64_MAX, &stamp->seed))
        return platter_fail(
            error, _("SOURCE_DATE_EPOCH is '%s'; it must be a number of seconds since 1970"),
            epoch);
    stamp->now = (int64_t)stamp->seed;
    return true;
}

uint64_t platter_stamp_id(const platter_stamp *stamp, const char *purpose, uint64_t which)
{
    return platter_checksum_hash(
        platter_checksum_hash(stamp->seed, purpose, strlen(purpose)) + which, "", 0);
}
