#include "source/image.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/container.h"
#include "platter/base/io.h"
#include "source/download.h"

static void release_file(void *object)
{
    platter_image *file = object;
    if (file->fd >= 0)
        close(file->fd);
    free(file);
}

platter_image *platter_image_hold(platter_plan *plan, platter_error *error)
{
    platter_image *file = malloc(sizeof *file);
    if (file != NULL)
        *file = (platter_image){.origin.name = file->path, .fd = -1};
    return platter_plan_own(plan, file, release_file, error) ? file : NULL;
}

static void plan_copy(const platter_region *region, const platter_image *file, platter_plan *plan)
{
    const uint64_t size = round_up(file->origin.size_bytes, PLATTER_SECTOR_MIN);
    for (uint64_t at = 0, start, end; at < size; at = end) {
        platter_io_find_data(file->fd, at, &start, &end);
        start = round_down(MIN(start, size), PLATTER_SECTOR_MIN);
        end = round_up(MIN(end, size), PLATTER_SECTOR_MIN);
        platter_plan_zero(plan, region->offset_bytes + at, start - at);
        platter_plan_copy(plan, region->offset_bytes + start, end - start, &file->origin, start);
    }
}

/* Plans nothing for a plain file, whose bytes a view of the plan can show. */
static bool plan_stream(const platter_region *region, const char *path, platter_plan *plan,
                        platter_notes *notes, bool *streamed, platter_error *error)
{
    platter_download *download =
        platter_download_open(path, &(platter_download_options){.takes_any = true}, error);
    if (download == NULL || !platter_plan_own(plan, download, platter_download_close, error))
        return false;
    const platter_disk *plain = platter_download_plain(download);
    platter_stream *stream = platter_download_stream(download);
    *streamed =
        plain == NULL || plain->name != path || plain->is_device || plain->footer_bytes != 0;
    if (!*streamed || !platter_download_measure(download,
                                                stream->size_bytes - region->size_bytes <=
                                                        PLATTER_VHD_FOOTER_BYTES &&
                                                    stream->size_bytes != region->size_bytes,
                                                error))
        return !*streamed;
    platter_download_take_notes(download, notes);
    if (stream->size_bytes > region->size_bytes)
        return platter_fail(error, _("%s has %ju bytes, and the partition only %ju"), path,
                            stream->size_bytes, region->size_bytes);
    platter_plan_add(plan,
                     (platter_step){.kind = PLATTER_STEP_STREAM,
                                    .offset = region->offset_bytes,
                                    .length = round_up(stream->size_bytes, PLATTER_SECTOR_MIN),
                                    .stream = stream});
    return true;
}

bool platter_image_copy(const platter_region *region, const char *path, platter_plan *plan,
                        platter_notes *notes, platter_error *error)
{
    struct stat status, target = {0};
    platter_image *file = platter_image_hold(plan, error);
    if (file == NULL)
        return false;
    snprintf(file->path, sizeof file->path, "%s", path);
    if (stat(path, &status) != 0)
        return platter_fail_errno(error, _("cannot read %s"), path);
    if (S_ISBLK(status.st_mode) && plan->disk->is_device && fstat(plan->disk->fd, &target) == 0 &&
        target.st_rdev == status.st_rdev)
        return platter_fail(error, _("%s is the image that is being written"), path);
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return platter_fail(error, _("%s is not a regular file"), path);
    if (plan->disk->fd >= 0 && fstat(plan->disk->fd, &target) == 0 &&
        target.st_dev == status.st_dev && target.st_ino == status.st_ino)
        return platter_fail(error, _("%s is the image that is being written"), path);
    bool streamed = false;
    if ((status.st_size > 0 || S_ISBLK(status.st_mode)) &&
        !plan_stream(region, path, plan, notes, &streamed, error))
        return false;
    if (streamed)
        return true;
    if ((file->fd = open(path, O_RDONLY | O_CLOEXEC)) < 0)
        return platter_fail_errno(error, _("cannot read %s"), path);
    file->origin.size_bytes = (uint64_t)status.st_size;
    if (file->origin.size_bytes > region->size_bytes)
        return platter_fail(error, _("%s has %ju bytes, and the partition only %ju"), path,
                            file->origin.size_bytes, region->size_bytes);
    plan_copy(region, file, plan);
    return true;
}
