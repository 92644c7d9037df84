#include "disk/container.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/text.h"

enum { VHD_FIXED = 2, VHD_CHECKSUM_AT = 64, VHD_EPOCH = 946684800 };

static const platter_container containers[] = {
    {"dynamic VHD", 0, 8, "conectix", "vpc", NULL},
    {"VHDX", 0, 8, "vhdxfile", "vhdx", NULL},
    {"qcow", 0, 8, "QFI\xFB\0\0\0\1", "qcow", NULL},
    {"qcow2", 0, 4, "QFI\xFB", "qcow2", NULL},
    {"QED", 0, 4, "QED\0", "qed", NULL},
    {"VMDK", 0, 4, "KDMV", "vmdk", NULL},
    {"VMDK", 0, 4, "COWD", "vmdk", NULL},
    {"VMDK", 0, 21, "# Disk DescriptorFile", "vmdk", NULL},
    {"VDI", 64, 4, "\x7F\x10\xDA\xBE", "vdi", NULL},
    {"gzip", 0, 3, "\x1F\x8B\x08", NULL, "gzip -dk"},
    {"xz", 0, 6,
     "\xFD"
     "7zXZ\0",
     NULL, "xz -dk"},
    {"zstd", 0, 4, "\x28\xB5\x2F\xFD", NULL, "zstd -d"},
    {"zstd", 0, 4, "\x50\x2A\x4D\x18", NULL, "zstd -d"},
    {"Android sparse", 0, 4, "\x3A\xFF\x26\xED", NULL, "simg2img"},
    {"bzip2", 4, 6, "1AY&SY", NULL, "bzip2 -dk"},
    {"lzma", 0, 5, "\x5D\0\0\x80\0", NULL, "xz -dk"},
    {"lz4", 0, 4, "\x04\x22\x4D\x18", NULL, "lz4 -d"},
    {"zip", 0, 4, "PK\3\4", NULL, "unzip"},
    {"7z", 0, 6, "7z\xBC\xAF\x27\x1C", NULL, "7z x"},
};

/* VHD is big-endian. */
static void put_big(uint8_t *at, size_t length, uint64_t value)
{
    for (; length > 0; value >>= 8)
        at[--length] = (uint8_t)value;
}

static uint32_t vhd_checksum(const uint8_t *footer)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < PLATTER_VHD_FOOTER_BYTES; i++)
        sum += i / 4 != VHD_CHECKSUM_AT / 4 ? footer[i] : 0;
    return ~sum;
}

const platter_container *platter_container_identify(const uint8_t *head)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (memcmp(head + containers[i].offset, containers[i].magic, containers[i].length) == 0)
            return &containers[i];
    return NULL;
}

static bool refuse(const platter_disk *disk, const platter_container *kind, platter_error *error)
{
    if (kind->unpack != NULL)
        return platter_fail(
            error, _("this is a compressed file (%s), not a raw image; unpack it first: %s %s"),
            kind->name, kind->unpack, disk->name);
    return platter_fail(
        error,
        _("this is a %s image, not a raw one; convert it first: qemu-img convert -f %s -O raw %s raw.img"),
        kind->name, kind->qemu_format, disk->name);
}

uint32_t platter_container_footer_bytes(uint64_t file_bytes)
{
    /* Virtual PC before 2004 wrote a footer one byte short. */
    return file_bytes % 512 == 511 ? 511 : PLATTER_VHD_FOOTER_BYTES;
}

bool platter_container_check_footer(const uint8_t footer[PLATTER_VHD_FOOTER_BYTES], bool *is_footer,
                                    platter_error *error)
{
    *is_footer = memcmp(footer, "conectix", 8) == 0;
    return !*is_footer || vhd_checksum(footer) == get_big(footer + VHD_CHECKSUM_AT, 4) ||
           platter_fail(error, _("the VHD footer is damaged: its checksum is wrong"));
}

bool platter_container_recognise(platter_disk *disk, platter_error *error)
{
    uint8_t head[128] = {0}, footer[PLATTER_VHD_FOOTER_BYTES + 1] = {0};
    if (!platter_disk_read(disk, 0, head, (size_t)MIN(sizeof head, disk->size_bytes), error))
        return false;
    if (platter_container_identify(head) != NULL)
        return refuse(disk, platter_container_identify(head), error);
    const uint32_t length = platter_container_footer_bytes(disk->size_bytes);
    bool is_footer;
    if (disk->size_bytes <= length)
        return true;
    if (!platter_disk_read(disk, disk->size_bytes - length, footer, length, error) ||
        !platter_container_check_footer(footer, &is_footer, error))
        return false;
    if (!is_footer)
        return true;
    if (get_big(footer + 60, 4) != VHD_FIXED)
        return refuse(disk, containers, error);
    disk->size_bytes -= length;
    disk->footer_bytes = length;
    disk->footer_geometry[0] = (uint32_t)get_big(footer + 56, 2);
    disk->footer_geometry[1] = footer[58];
    disk->footer_geometry[2] = footer[59];
    return true;
}

static bool has_extension(const char *path, const char *extension)
{
    const char *dot = strrchr(path, '.');
    return dot != NULL && platter_text_same(dot + 1, extension);
}

bool platter_container_is_vhd_name(const char *path)
{
    return has_extension(path, "vhd");
}

bool platter_container_check_name(const char *path, platter_error *error)
{
    for (size_t i = 1; i < COUNT_OF(containers); i++)
        if (containers[i].qemu_format != NULL && has_extension(path, containers[i].qemu_format))
            return platter_fail(
                error,
                _("platter makes raw images and fixed VHDs; make one, then: qemu-img convert -O %s raw.img %s"),
                containers[i].qemu_format, path);
    return true;
}

/* Some emulators take the size from the geometry, so the two must agree. Where no geometry
 * does, the largest tells them to go by the size field. */
static uint32_t choose_geometry(uint64_t sectors)
{
    for (uint32_t heads = 16; heads >= 1; heads /= 2)
        for (uint32_t track = 63; track >= 16; track--)
            if (sectors % (heads * track) == 0 && sectors / (heads * track) <= UINT16_MAX)
                return (uint32_t)(sectors / (heads * track)) << 16 | heads << 8 | track;
    return 0xFFFF10FF;
}

bool platter_container_vhd_footer(uint64_t size_bytes, const uint64_t chs[3], const uint8_t *former,
                                  const platter_stamp *stamp,
                                  uint8_t footer[PLATTER_VHD_FOOTER_BYTES], platter_error *error)
{
    if (size_bytes > 2040 * GIB)
        return platter_fail(error, _("a VHD holds at most 2040 GiB; make a raw image"));
    const bool given = chs[0] != 0 && chs[0] <= UINT16_MAX && chs[1] <= UINT8_MAX &&
                       chs[0] * chs[1] * chs[2] * 512 == size_bytes;
    memset(footer, 0, PLATTER_VHD_FOOTER_BYTES);
    put_big(footer, 8, get_big((const uint8_t *)"conectix", 8));
    put_big(footer + 8, 4, 2);
    put_big(footer + 12, 4, 0x00010000);
    put_big(footer + 16, 8, UINT64_MAX);
    put_big(footer + 24, 4, (uint64_t)MAX(stamp->now - VHD_EPOCH, 0));
    put_big(footer + 28, 4, get_big((const uint8_t *)"pltr", 4));
    put_big(footer + 32, 4, 0x00010000);
    put_big(footer + 36, 4, get_big((const uint8_t *)"Wi2k", 4));
    put_big(footer + 40, 8, size_bytes);
    put_big(footer + 48, 8, size_bytes);
    put_big(footer + 56, 4,
            given ? chs[0] << 16 | chs[1] << 8 | chs[2] : choose_geometry(size_bytes / 512));
    put_big(footer + 60, 4, VHD_FIXED);
    put_big(footer + 68, 8, platter_stamp_id(stamp, "vhd", size_bytes));
    put_big(footer + 76, 8, platter_stamp_id(stamp, "vhd", ~size_bytes));
    if (former != NULL)
        memcpy(footer + 68, former + 68, 16);
    put_big(footer + VHD_CHECKSUM_AT, 4, vhd_checksum(footer));
    return true;
}
