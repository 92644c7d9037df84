/* Every field of every record that platter knows. */
#include "fs/record.h"

#include "base/common.h"

/* TRANSLATORS: The names of on-disk fields. 24 columns line up. */
const field platter_fields_mbr[] = {{0, 440, AS_CODE, N_("boot code")},
                                    {440, 4, AS_HEX, N_("disk id")},
                                    {444, 2, AS_RESERVED, N_("reserved")},
                                    {0}};

const field platter_fields_entry[] = {
    {0, 1, AS_STATUS, N_("status")},
    {1, 3, AS_CHS, N_("first CHS")},
    {4, 1, AS_TYPE, N_("type")},
    {5, 3, AS_CHS, N_("last CHS")},
    {8, 4, AS_NUMBER, N_("first LBA")},
    {12, 4, AS_NUMBER, N_("sectors")},
    {0},
};

const field platter_fields_signature[] = {{510, 2, AS_SIGNATURE, N_("signature")}, {0}};

const field platter_fields_gpt[] = {
    {0, 8, AS_TEXT, N_("signature")},
    {8, 4, AS_HEX, N_("revision")},
    {12, 4, AS_NUMBER, N_("header size")},
    {16, 4, AS_HEX, N_("header CRC")},
    {20, 4, AS_RESERVED, N_("reserved")},
    {24, 8, AS_NUMBER, N_("this header's LBA")},
    {32, 8, AS_NUMBER, N_("other header's LBA")},
    {40, 8, AS_NUMBER, N_("first usable LBA")},
    {48, 8, AS_NUMBER, N_("last usable LBA")},
    {56, 16, AS_GUID, N_("disk GUID")},
    {72, 8, AS_NUMBER, N_("entries' LBA")},
    {80, 4, AS_NUMBER, N_("number of entries")},
    {84, 4, AS_NUMBER, N_("entry size")},
    {88, 4, AS_HEX, N_("entries' CRC")},
    {0},
};

const field platter_fields_gpt_entry[] = {
    {0, 16, AS_TYPE_GUID, N_("type")},
    {16, 16, AS_GUID, N_("partition GUID")},
    {32, 8, AS_NUMBER, N_("first LBA")},
    {40, 8, AS_NUMBER, N_("last LBA")},
    {48, 8, AS_HEX, N_("attributes")},
    {56, 72, AS_UTF16, N_("name")},
    {0},
};

const field platter_fields_bpb[] = {
    {0, 3, AS_JUMP, N_("jump")},
    {3, 8, AS_TEXT, N_("OEM name")},
    {11, 2, AS_NUMBER, N_("bytes per sector")},
    {13, 1, AS_NUMBER, N_("sectors per cluster")},
    {14, 2, AS_NUMBER, N_("reserved sectors")},
    {16, 1, AS_NUMBER, N_("number of FATs")},
    {17, 2, AS_NUMBER, N_("root entries")},
    {19, 2, AS_NUMBER, N_("total sectors (16 bits)")},
    {21, 1, AS_HEX, N_("media byte")},
    {22, 2, AS_NUMBER, N_("sectors per FAT")},
    {24, 2, AS_NUMBER, N_("sectors per track")},
    {26, 2, AS_NUMBER, N_("heads")},
    {0},
};

const field platter_fields_short_bpb[] = {{28, 2, AS_NUMBER, N_("hidden sectors")}, {0}};

const field platter_fields_long_bpb[] = {{28, 4, AS_NUMBER, N_("hidden sectors")},
                                         {32, 4, AS_NUMBER, N_("total sectors (32 bits)")},
                                         {0}};

const field platter_fields_fat32[] = {
    {36, 4, AS_NUMBER, N_("sectors per FAT (FAT32)")},
    {40, 2, AS_HEX, N_("mirroring flags")},
    {42, 2, AS_HEX, N_("revision")},
    {44, 4, AS_NUMBER, N_("root cluster")},
    {48, 2, AS_NUMBER, N_("FSInfo sector")},
    {50, 2, AS_NUMBER, N_("backup boot sector")},
    {52, 12, AS_RESERVED, N_("reserved")},
    {0},
};

const field platter_fields_identity[] = {
    {0, 1, AS_HEX, N_("drive number")},
    {1, 1, AS_HEX, N_("flags")},
    {2, 1, AS_HEX, N_("extended signature")},
    {3, 4, AS_SERIAL, N_("serial number")},
    {7, 11, AS_TEXT, N_("label")},
    {18, 8, AS_TEXT, N_("type string")},
    {0},
};

const field platter_fields_info[] = {
    {0, 4, AS_TEXT, N_("signature")},
    {4, 480, AS_RESERVED, N_("reserved")},
    {484, 4, AS_TEXT, N_("signature")},
    {488, 4, AS_NUMBER, N_("free clusters")},
    {492, 4, AS_NUMBER, N_("next free cluster")},
    {496, 14, AS_RESERVED, N_("reserved")},
    {0},
};

const field platter_fields_exfat[] = {
    {0, 3, AS_JUMP, N_("jump")},
    {3, 8, AS_TEXT, N_("OEM name")},
    {11, 53, AS_RESERVED, N_("reserved")},
    {64, 8, AS_NUMBER, N_("partition offset")},
    {72, 8, AS_NUMBER, N_("total sectors")},
    {80, 4, AS_NUMBER, N_("FAT offset")},
    {84, 4, AS_NUMBER, N_("sectors per FAT")},
    {88, 4, AS_NUMBER, N_("cluster heap offset")},
    {92, 4, AS_NUMBER, N_("number of clusters")},
    {96, 4, AS_NUMBER, N_("root cluster")},
    {100, 4, AS_SERIAL, N_("serial number")},
    {104, 2, AS_HEX, N_("revision")},
    {106, 2, AS_HEX, N_("flags")},
    {108, 1, AS_POWER, N_("bytes per sector")},
    {109, 1, AS_POWER, N_("sectors per cluster")},
    {110, 1, AS_NUMBER, N_("number of FATs")},
    {111, 1, AS_HEX, N_("drive number")},
    {112, 1, AS_NUMBER, N_("percent in use")},
    {113, 7, AS_RESERVED, N_("reserved")},
    {120, 390, AS_CODE, N_("boot code")},
    {0},
};

const field platter_fields_ntfs[] = {
    {0, 3, AS_JUMP, N_("jump")},
    {3, 8, AS_TEXT, N_("OEM name")},
    {11, 2, AS_NUMBER, N_("bytes per sector")},
    {13, 1, AS_NTFS_CLUSTER, N_("sectors per cluster")},
    {14, 7, AS_RESERVED, N_("reserved")},
    {21, 1, AS_HEX, N_("media byte")},
    {22, 2, AS_RESERVED, N_("reserved")},
    {24, 2, AS_NUMBER, N_("sectors per track")},
    {26, 2, AS_NUMBER, N_("heads")},
    {28, 4, AS_NUMBER, N_("hidden sectors")},
    {32, 4, AS_RESERVED, N_("reserved")},
    {36, 4, AS_HEX, N_("drive number")},
    {40, 8, AS_NUMBER, N_("total sectors")},
    {48, 8, AS_NUMBER, N_("MFT cluster")},
    {56, 8, AS_NUMBER, N_("MFT mirror cluster")},
    {64, 1, AS_NTFS_SIZE, N_("file record size")},
    {65, 3, AS_RESERVED, N_("reserved")},
    {68, 1, AS_NTFS_SIZE, N_("index block size")},
    {69, 3, AS_RESERVED, N_("reserved")},
    {72, 8, AS_SERIAL, N_("serial number")},
    {80, 4, AS_HEX, N_("checksum")},
    {84, 426, AS_CODE, N_("boot code")},
    {0},
};

const field platter_fields_short_slot[] = {
    {0, 11, AS_TEXT, N_("short name")},
    {11, 1, AS_ATTRIBUTES, N_("attributes")},
    {12, 1, AS_HEX, N_("lower-case flags")},
    {13, 1, AS_NUMBER, N_("created, 1/100 s")},
    {14, 4, AS_TIME, N_("created")},
    {18, 2, AS_DATE, N_("accessed")},
    {20, 2, AS_NUMBER, N_("first cluster, high")},
    {22, 4, AS_TIME, N_("modified")},
    {26, 2, AS_NUMBER, N_("first cluster")},
    {28, 4, AS_NUMBER, N_("size")},
    {0},
};

const field platter_fields_long_slot[] = {
    {0, 1, AS_HEX, N_("order")},
    {1, 10, AS_UTF16, N_("name")},
    {11, 1, AS_HEX, N_("attributes")},
    {12, 1, AS_RESERVED, N_("reserved")},
    {13, 1, AS_HEX, N_("checksum")},
    {14, 12, AS_UTF16, N_("name")},
    {26, 2, AS_RESERVED, N_("reserved")},
    {28, 4, AS_UTF16, N_("name")},
    {0},
};

const field platter_fields_exfat_file[] = {
    {0, 1, AS_HEX, N_("type")},
    {1, 1, AS_NUMBER, N_("further entries")},
    {2, 2, AS_HEX, N_("checksum")},
    {4, 2, AS_ATTRIBUTES, N_("attributes")},
    {6, 2, AS_RESERVED, N_("reserved")},
    {8, 4, AS_TIME, N_("created")},
    {12, 4, AS_TIME, N_("modified")},
    {16, 4, AS_TIME, N_("accessed")},
    {20, 1, AS_NUMBER, N_("created, 1/100 s")},
    {21, 1, AS_NUMBER, N_("modified, 1/100 s")},
    {22, 3, AS_HEX, N_("time zones")},
    {25, 7, AS_RESERVED, N_("reserved")},
    {0},
};

const field platter_fields_exfat_stream[] = {
    {0, 1, AS_HEX, N_("type")},
    {1, 1, AS_HEX, N_("flags")},
    {2, 1, AS_RESERVED, N_("reserved")},
    {3, 1, AS_NUMBER, N_("name length")},
    {4, 2, AS_HEX, N_("name hash")},
    {6, 2, AS_RESERVED, N_("reserved")},
    {8, 8, AS_NUMBER, N_("valid size")},
    {16, 4, AS_RESERVED, N_("reserved")},
    {20, 4, AS_NUMBER, N_("first cluster")},
    {24, 8, AS_NUMBER, N_("size")},
    {0},
};

const field platter_fields_exfat_name[] = {
    {0, 1, AS_HEX, N_("type")}, {1, 1, AS_HEX, N_("flags")}, {2, 30, AS_UTF16, N_("name")}, {0}};
