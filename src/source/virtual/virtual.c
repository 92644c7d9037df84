#include "source/virtual/virtual.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "base/process.h"
#include "platter/base/io.h"
#include "source/virtual/parts.h"

static bool vet_vdi(virtual_disk *disk, platter_error *error)
{
    enum { STATIC = 2 }; /* the types above it are snapshots */
    const uint8_t *head = disk->head;
    return get32(head + 0x4C) > STATIC
               ? platter_virtual_fail_parent(disk, error)
               : platter_virtual_has(disk, get32(head + 0x158),
                                     (uint64_t)get32(head + 0x178) * get32(head + 0x184), error);
}

/* It has been recognised by its last sector, so none of it is missing. */
static bool vet_dmg(virtual_disk *disk, platter_error *error)
{
    uint8_t trailer[PLATTER_SECTOR_MIN];
    return platter_disk_read(disk->file, disk->file->size_bytes - sizeof trailer, trailer,
                             sizeof trailer, error) &&
           (get_big(trailer + 60, 4) <= 1 ||
            platter_fail(
                error,
                _("this %s is packed in a way that platter cannot open (%s); unpack it first"),
                disk->name, ".dmgpart"));
}

bool platter_vet(virtual_disk *disk, const char *format, platter_error *error)
{
    static const struct {
        const char *format;
        bool (*vet)(virtual_disk *disk, platter_error *error);
    } kinds[] = {{"qcow", platter_vet_qcow}, {"qcow2", platter_vet_qcow},
                 {"vpc", platter_vet_vhd},   {"vhdx", platter_vet_vhdx},
                 {"vmdk", platter_vet_vmdk}, {"qed", platter_vet_qed},
                 {"vdi", vet_vdi},           {"dmg", vet_dmg}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(format, kinds[i].format) == 0)
            return kinds[i].vet(disk, error);
    return platter_virtual_fail_header(disk, error);
}

/* It also fails for mere leaks, and for formats that it cannot check. */
static bool check(const char *program, const char *source, const char *name, platter_error *error)
{
    process checker = {.arguments =
                           (const char *const[]){program, "check", "--image-opts", source, NULL},
                       .settings = (const char *const[]){"LC_ALL=C", NULL}};
    const char *said = checker.said;
    if (platter_process_run(&checker, error) || strstr(said, "does not support") != NULL ||
        (strstr(said, "leaked") != NULL && strstr(said, "errors were found") == NULL &&
         strstr(said, "ERROR") == NULL))
        return true;
    /* Its words for the file would mean nothing to a person. */
    const char *cause = strstr(said, source);
    if (cause == NULL)
        return checker.status >= 0 && platter_codec_fail(name, said, error);
    cause += strlen(source);
    return platter_fail(error, _("qemu-img cannot open this %s: %s"), name,
                        cause + strspn(cause, "': "));
}

/* Left alone, qemu-img sizes some VHDs by their geometry, which is rounded down. */
static bool convert(const packing *kind, int source_fd, int fd, platter_error *error)
{
    char program[PATH_MAX], source[200];
    const platter_word output = platter_io_fd_path(fd);
    snprintf(source, sizeof source, "driver=%s%s,file.driver=file,file.filename=%s",
             kind->qemu_format,
             strcmp(kind->qemu_format, "vpc") == 0 ? ",force_size_calc=current_size" : "",
             platter_io_fd_path(source_fd).text);
    process conversion = {.arguments =
                              (const char *const[]){program, "convert", "--image-opts", "-O", "raw",
                                                    source, output.text, NULL},
                          .shared_fd = fd};
    if (!platter_process_need("qemu-img", "qemu-utils", program, error) ||
        !check(program, source, kind->name, error))
        return false;
    if (platter_process_run(&conversion, error))
        return true;
    if (strcmp(kind->qemu_format, "dmg") == 0 && strstr(conversion.said, "while reading") != NULL)
        platter_error_advise(
            error,
            _("it may have a compression that qemu-img lacks, such as bzip2, LZFSE or LZMA; try dmg2img"));
    return false;
}

bool platter_virtual_convert(platter_disk *file, const packing *kind, const char *path, int fd,
                             platter_notes *notes, platter_error *error)
{
    virtual_disk disk;
    descriptors extents = {0};
    if (!platter_virtual_start(&disk, file, kind->name, error))
        return false;
    const bool is_descriptor =
        strcmp(kind->qemu_format, "vmdk") == 0 && !platter_vmdk_is_sparse(disk.head);
    const int text_fd = is_descriptor ? platter_io_scratch(error) : -1;
    bool ok = is_descriptor ? text_fd >= 0 &&
                                  platter_vmdk_rewrite(&disk, path, text_fd, &extents, notes, error)
                            : platter_vet(&disk, kind->qemu_format, error);
    /* qemu-img inherits the very file that was vetted. */
    const int source_fd = ok ? fcntl(is_descriptor ? text_fd : file->fd, F_DUPFD, 3) : -1;
    ok = ok && (source_fd >= 0 || platter_fail(error, "%s", strerror(errno))) &&
         convert(kind, source_fd, fd, error);
    for (const int *each = extents.items; each < PLATTER_END(&extents); each++)
        if (*each >= 0)
            close(*each);
    free(extents.items);
    if (source_fd >= 0)
        close(source_fd);
    if (text_fd >= 0)
        close(text_fd);
    return ok;
}
