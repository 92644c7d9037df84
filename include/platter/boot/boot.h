/* Where boot code loads a file. */
#ifndef PLATTER_BOOT_H
#define PLATTER_BOOT_H

#include <stdint.h>

#include "platter/base/error.h"

typedef struct {
    uint16_t segment, offset;
} platter_address;

#define PLATTER_LOAD_DEFAULT ((platter_address){0x1000, 0})

/* Reads SEG:OFF in hex, and checks that a file can be loaded there. */
bool platter_address_parse(const char *text, platter_address *address, platter_error *error);

#endif
