#include "disk/sysfs.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/checksum.h"
#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/size.h"
#include "platter/base/text.h"

sysfs_path platter_sysfs_join(const char *folder, const char *name)
{
    sysfs_path path;
    if (snprintf(path.text, sizeof path.text, "%s/%s", folder, name) >= (int)sizeof path.text)
        path.text[0] = '\0';
    return path;
}

sysfs_path platter_sysfs_folder(const char *root, dev_t number)
{
    return platter_sysfs_join(
        root, platter_word_format("sys/dev/block/%u:%u", major(number), minor(number)).text);
}

bool platter_sysfs_text(const char *folder, const char *name, char value[SYSFS_VALUE_BYTES])
{
    const int fd = open(platter_sysfs_join(folder, name).text, O_RDONLY | O_CLOEXEC);
    const ssize_t length =
        fd < 0 ? -1 : platter_io_read(fd, PLATTER_IO_STREAM, value, SYSFS_VALUE_BYTES - 1);
    if (fd >= 0)
        close(fd);
    value[MAX(length, 0)] = '\0';
    const char *trimmed = platter_text_trim(value);
    memmove(value, trimmed, strlen(trimmed) + 1);
    return *value != '\0';
}

uint64_t platter_sysfs_number(const char *folder, const char *name)
{
    char text[SYSFS_VALUE_BYTES];
    uint64_t value;
    return platter_sysfs_text(folder, name, text) &&
                   platter_number_parse(text, 10, UINT64_MAX, &value)
               ? value
               : 0;
}

dev_t platter_sysfs_device(const char *folder)
{
    char number[SYSFS_VALUE_BYTES], *colon;
    platter_sysfs_text(folder, "dev", number);
    const unsigned long first = strtoul(number, &colon, 10);
    const unsigned long second = *colon == ':' ? strtoul(colon + 1, NULL, 10) : 0;
    return makedev((unsigned)first, (unsigned)second);
}

bool platter_sysfs_next_partition(DIR *listing, const char *folder, sysfs_path *partition)
{
    for (const struct dirent *entry; listing != NULL && (entry = readdir(listing)) != NULL;) {
        *partition = platter_sysfs_join(folder, entry->d_name);
        if (entry->d_name[0] != '.' && platter_sysfs_number(partition->text, "partition") != 0)
            return true;
    }
    return false;
}

void platter_sysfs_name(const char *folder, char name[SYSFS_VALUE_BYTES])
{
    char *real = realpath(folder, NULL);
    snprintf(name, SYSFS_VALUE_BYTES, "%s", real != NULL ? strrchr(real, '/') + 1 : "");
    free(real);
    /* sysfs spells the slash of a name like cciss/c0d0 as '!'. */
    for (char *mark = name; (mark = strchr(mark, '!')) != NULL;)
        *mark = '/';
}

void platter_sysfs_model(const char *folder, char *model, size_t capacity)
{
    char vendor[SYSFS_VALUE_BYTES], name[SYSFS_VALUE_BYTES];
    /* PCI and virtio devices give a number for the vendor, and SATA disks all say ATA. */
    const bool named = platter_sysfs_text(folder, "device/vendor", vendor) &&
                       strncmp(vendor, "0x", 2) != 0 && strcmp(vendor, "ATA") != 0;
    if (platter_sysfs_text(folder, "device/model", name) ||
        platter_sysfs_text(folder, "device/name", name) ||
        platter_sysfs_text(folder, "dm/name", name))
        snprintf(model, capacity, "%.16s%s%.40s", named ? vendor : "", named ? " " : "", name);
    else if (platter_sysfs_text(folder, "loop/backing_file", name))
        snprintf(model, capacity, _("loop device on %.36s"), platter_text_last_name(name));
    else
        *model = '\0';
}

bool platter_sysfs_parent_node(dev_t number, char node[SYSFS_PATH_BYTES])
{
    const sysfs_path folder = platter_sysfs_folder("", number);
    if (platter_sysfs_number(folder.text, "partition") == 0)
        return false;
    char name[SYSFS_VALUE_BYTES];
    platter_sysfs_name(platter_sysfs_join(folder.text, "..").text, name);
    snprintf(node, SYSFS_PATH_BYTES, "/dev/%s", name);
    return true;
}

/* The most telling mark of a disk that the kernel has, down to its mere name. */
static void read_serial(const char *folder, char serial[SYSFS_VALUE_BYTES])
{
    /* The last is where a USB stick's serial number is. */
    static const char *const attributes[] = {
        "loop/backing_file", "dm/uuid", "wwid",          "device/wwid",
        "device/cid",        "serial",  "device/serial", "device/../../../../serial"};
    for (size_t i = 0; i < COUNT_OF(attributes); i++)
        if (platter_sysfs_text(folder, attributes[i], serial))
            return;
    platter_sysfs_name(folder, serial);
}

void platter_sysfs_describe(platter_disk *disk, dev_t number)
{
    sysfs_path folder = platter_sysfs_folder("", number);
    disk->is_partition = platter_sysfs_number(folder.text, "partition") != 0;
    if (disk->is_partition) {
        /* sysfs counts in 512 bytes whatever the sector size. */
        disk->start_lba = platter_sysfs_number(folder.text, "start") * 512 / disk->sector_bytes;
        folder = platter_sysfs_join(folder.text, "..");
        char node[SYSFS_PATH_BYTES];
        if (platter_sysfs_parent_node(number, node))
            snprintf(disk->parent_node, sizeof disk->parent_node, "%.127s", node);
    }
    disk->parent_bytes = platter_sysfs_number(folder.text, "size") * 512;
    char serial[SYSFS_VALUE_BYTES];
    platter_sysfs_model(folder.text, disk->model, sizeof disk->model);
    read_serial(folder.text, serial);
    snprintf(disk->identity, sizeof disk->identity, "device %016jx %ju %ju",
             platter_checksum_hash(0, serial, strlen(serial)), disk->start_lba, disk->size_bytes);
}
