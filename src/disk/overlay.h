/* A copy-on-write disk: it shows a region, and keeps to itself all that is written to it. */
#ifndef PLATTER_DISK_OVERLAY_H
#define PLATTER_DISK_OVERLAY_H

#include "disk/plan.h"

/* Past the end of `base` it is blank, and reading there counts as writing zeros. So whatever was
 * read is on the disk once the changes are. `need_bytes` is the scratch room to ask for if that
 * runs out. The base must last as long as anything is read that was not written. */
platter_disk *platter_overlay_open(const platter_region *base, uint64_t size_bytes,
                                   uint64_t need_bytes, platter_error *error);

/* `step` is a ZERO, a MOVE, or a COPY of the overlay's own bytes at the same offset. Its offsets
 * are the overlay's, and it has no origin. */
typedef bool overlay_visitor(void *context, platter_step step, platter_error *error);
/* Shows it all that was written, in order. */
bool platter_overlay_visit(platter_disk *overlay, overlay_visitor *visit, void *context,
                           platter_error *error);
/* Until it is called with NULL, adds to `set` what is read of the base. The set is not normalised.
 */
void platter_overlay_log_reads(platter_disk *overlay, platter_spans *set);

#endif
