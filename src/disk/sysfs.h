/* Reading what the kernel publishes about block devices. */
#ifndef PLATTER_DISK_SYSFS_H
#define PLATTER_DISK_SYSFS_H

#include <dirent.h>
#include <sys/types.h>

#include "disk/disk.h"

enum { SYSFS_PATH_BYTES = 4096, SYSFS_VALUE_BYTES = 1024 };

typedef struct {
    char text[SYSFS_PATH_BYTES];
} sysfs_path;

sysfs_path platter_sysfs_join(const char *folder, const char *name);
/* The folder that describes a device. `root` is "" on the running system. */
sysfs_path platter_sysfs_folder(const char *root, dev_t number);
/* An attribute's text without white space around it; false, and empty, if there is none. */
bool platter_sysfs_text(const char *folder, const char *name, char value[SYSFS_VALUE_BYTES]);
/* 0 if there is none. */
uint64_t platter_sysfs_number(const char *folder, const char *name);
/* The number of the device in `folder`; 0 if there is none. */
dev_t platter_sysfs_device(const char *folder);
/* Steps through the partitions of the disk in `folder`, of which `listing` is an open listing. */
bool platter_sysfs_next_partition(DIR *listing, const char *folder, sysfs_path *partition);
/* The kernel's name for a device, such as sdb1. */
void platter_sysfs_name(const char *folder, char name[SYSFS_VALUE_BYTES]);
void platter_sysfs_model(const char *folder, char *model, size_t capacity);
/* The node of the disk that holds a partition; false if the device is no partition. */
bool platter_sysfs_parent_node(dev_t number, char node[SYSFS_PATH_BYTES]);
/* Fills in a device's model and identity, and its start if it is a partition. */
void platter_sysfs_describe(platter_disk *disk, dev_t number);

#endif
