/* Asking libblkid. */
#ifndef PLATTER_DISK_PROBE_PRIVATE_H
#define PLATTER_DISK_PROBE_PRIVATE_H

#include "disk/plan.h"
#include "platter/disk/probe.h"

/* Of a disk that has no descriptor, libblkid sees so much at either end of a region. File systems
 * keep their marks at the start, and some kinds of RAID at the end. */
#define PLATTER_PROBE_BYTES (UINT64_C(256) << 10)

/* Finds every signature in the region, stale ones too. A format may appear more than once. */
bool platter_probe_region(const platter_region *region, platter_signatures *found,
                          platter_error *error);
/* Whether libblkid recognises a volume of this size by these, its first bytes, alone. */
bool platter_probe_head(const uint8_t *head, size_t length, uint64_t size_bytes);
/* The first table, or the first that is not a table; NULL if there is none. */
const platter_signature *platter_probe_first(const platter_signatures *found, bool table);

#endif
