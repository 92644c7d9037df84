#include "fs/outside.h"

#include <limits.h>

#include "base/common.h"
#include "base/process.h"
#include "fs/rows.h"
#include "platter/source/image.h"

static bool find_program(const formatter *maker, char path[PATH_MAX], platter_error *error)
{
    return platter_process_find(maker->program, path, PATH_MAX) ||
           platter_fail(error, _("making %s needs %s; install the package %s"),
                        platter_fs_title(maker->fs), maker->program, maker->package);
}

bool platter_outside_available(const formatter *maker, platter_error *error)
{
    char path[PATH_MAX];
    return find_program(maker, path, error);
}

bool platter_outside_design(const formatter *maker, const platter_request *request,
                            uint64_t least_bytes, platter_volume *volume, platter_notes *reasons,
                            platter_error *error)
{
    const platter_site *site = request->site;
    const uint64_t cluster_bytes = (uint64_t)request->options->cluster_sectors * site->sector_bytes;
    if (cluster_bytes != 0 &&
        (!is_power_of_two(cluster_bytes) || cluster_bytes > maker->most_cluster_bytes ||
         cluster_bytes < maker->least_cluster_bytes))
        return platter_fail(error, _("%s cannot have clusters of %s"), platter_fs_title(maker->fs),
                            platter_size_format(cluster_bytes).text);
    if (site->region.size_bytes < least_bytes)
        return platter_fail(error, _("%s needs at least %s and %s has %s"),
                            platter_fs_title(maker->fs),
                            platter_size_format(round_up(least_bytes, 256 * KIB)).text,
                            site->subject.text, platter_size_format(site->region.size_bytes).text);
    platter_notes_add(reasons, PLATTER_NOTE_DETAIL, _("The layout is left to %s"), maker->program);
    platter_volume_set_fs(volume, maker->fs);
    return true;
}

void platter_outside_add(argument_list *list, const char *flag, const char *value)
{
    list->words[list->count++] = flag;
    if (value != NULL)
        list->words[list->count++] = value;
}

void platter_outside_add_word(argument_list *list, const char *flag, platter_word value)
{
    list->numbers[list->count] = value;
    platter_outside_add(list, flag, list->numbers[list->count].text);
}

void platter_outside_add_number(argument_list *list, const char *flag, uint64_t value)
{
    platter_outside_add_word(list, flag, platter_word_format("%ju", value));
}

bool platter_outside_format(const formatter *maker, const platter_request *request,
                            const argument_list *own, const char *const *settings,
                            platter_image **made, platter_plan *plan, platter_error *error)
{
    const uint64_t size_bytes = request->site->region.size_bytes;
    char program[PATH_MAX];
    platter_image *scratch = *made = platter_image_hold(plan, error);
    if (scratch == NULL ||
        !platter_image_scratch(scratch, size_bytes, request->from == NULL && size_bytes <= TIB,
                               false, error) ||
        !find_program(maker, program, error))
        return false;
    argument_list list = {.words = {program, "-q", "-F"}, .count = 3};
    if (request->options->label[0] != '\0')
        platter_outside_add(&list, "-L", request->options->label);
    for (size_t i = 0; i < own->count; i++)
        platter_outside_add(&list, own->words[i], NULL);
    platter_outside_add(&list, scratch->path, NULL);
    return platter_process_run(
        &(process){.arguments = list.words, .settings = settings, .shared_fd = scratch->fd}, error);
}
