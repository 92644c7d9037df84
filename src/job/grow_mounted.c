/* Growing a partition that is in use. Its entry is all that platter writes; the volume is the
 * kernel's to grow. */
#include <fcntl.h>
#include <unistd.h>

#include "base/common.h"
#include "job/online.h"

/* The kernel grows a volume by whole blocks, which are no larger than this. */
#define BLOCK_BYTES (4 * KIB)

/* Opens a folder of the volume, where it is mounted for writing; -1 if there is none. */
static int open_mounted(const platter_claim *claim)
{
    platter_mounted_volumes mounts = {0};
    char user[PLATTER_USER_BYTES];
    int fd = -1;
    (void)platter_machine_find_mounts(
        "", &(struct stat){.st_mode = S_IFBLK, .st_rdev = claim->device}, &mounts, user);
    for (size_t i = 0; fd < 0 && i < mounts.count; i++) {
        struct stat status;
        if (!mounts.items[i].is_read_only)
            fd = open(mounts.items[i].point, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        /* Another file system may be mounted on top of it. */
        if (fd >= 0 && (fstat(fd, &status) != 0 || status.st_dev != claim->device)) {
            close(fd);
            fd = -1;
        }
    }
    free(mounts.items);
    return fd;
}

static void warn_of_unused_room(const platter_place *place, uint64_t size_bytes, const char *cause,
                                platter_notes *notes)
{
    platter_notes_add(
        notes, PLATTER_NOTE_WARNING,
        _("%s does not use the new room, since %s; once it is released, 'platter resize %s -p %u --size %jus' grows it"),
        platter_volume_name(place->volume).text, cause, place->region.disk->name,
        place->partition->number, size_bytes / place->region.disk->sector_bytes);
}

void platter_plan_grow_mounted(platter_planner *job, const platter_place *place,
                               const platter_claim *claim, uint64_t size_bytes)
{
    const platter_volume *volume = place->volume;
    platter_notes *notes = &job->change->notes;
    if (!platter_volume_can_resize(volume) ||
        round_down(size_bytes, BLOCK_BYTES) <= volume->size_bytes)
        return;
    const int fd = volume->ops->grow_mounted != NULL ? open_mounted(claim) : -1;
    if (fd < 0) {
        warn_of_unused_room(place, size_bytes,
                            volume->ops->grow_mounted != NULL
                                ? _("it is not mounted for writing here")
                                : claim->user,
                            notes);
        return;
    }
    close(fd);
    job->change->grows_mounted = claim->number;
    platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Ask the kernel to grow %s from %s to %s"),
                      platter_volume_name(volume).text,
                      platter_size_format(volume->size_bytes).text,
                      platter_size_format(size_bytes).text);
    platter_notes_add(
        notes, PLATTER_NOTE_WARNING,
        _("if the kernel grows %s, that is beyond undo, and so are this and all earlier changes until it is shrunk again"),
        platter_volume_name(volume).text);
}

bool platter_layers_grow_mounted(const platter_layer *top, uint32_t number)
{
    while (top != NULL &&
           (top->change.grows_mounted == 0 || (number != 0 && top->change.grows_mounted != number)))
        top = top->below;
    return top != NULL;
}

static bool grow(const platter_claim *claim, const platter_place *place, platter_error *error)
{
    const int fd = open_mounted(claim);
    const bool ok =
        fd >= 0 && place->volume->ops != NULL && place->volume->ops->grow_mounted != NULL
            ? place->volume->ops->grow_mounted(
                  &place->region, fd, round_down(place->region.size_bytes, BLOCK_BYTES), error)
            : platter_fail(error, _("it is not mounted for writing here"));
    if (fd >= 0)
        close(fd);
    return ok;
}

bool platter_job_grow_mounted(platter_job *job, const platter_layer *top)
{
    bool has_grown = false;
    for (const platter_claim *claim = NULL;
         (claim = platter_online_next(job->disk, claim)) != NULL;) {
        platter_place place;
        platter_error cause;
        if (!platter_layers_grow_mounted(top, claim->number) ||
            !platter_survey_place_at(top->after, claim->extent.start, &place))
            continue;
        if (grow(claim, &place, &cause))
            has_grown = true;
        else
            warn_of_unused_room(&place, place.region.size_bytes, cause.message, &job->notes);
    }
    return has_grown;
}
