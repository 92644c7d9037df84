/* The attributes of a file on FAT and exFAT, which archives carry too. */
#ifndef PLATTER_ATTRIBUTES_H
#define PLATTER_ATTRIBUTES_H

enum {
    PLATTER_READ_ONLY = 0x01,
    PLATTER_HIDDEN = 0x02,
    PLATTER_SYSTEM = 0x04,
    PLATTER_FOLDER = 0x10,
    PLATTER_ARCHIVE = 0x20,
};

#endif
