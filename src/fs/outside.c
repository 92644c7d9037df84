#include "fs/outside.h"

#include "base/common.h"
#include "fs/kinds.h"

bool platter_outside_available(const formatter *maker, platter_error *error)
{
    char path[PATH_MAX];
    return platter_process_find(maker->program, path, sizeof path) ||
           platter_fail(error, _("making %s needs %s; install the package %s"),
                        platter_fs_title(maker->fs), maker->program, maker->tools->package);
}

bool platter_outside_design(const formatter *maker, const platter_mkfs_input *request,
                            uint64_t least_bytes, platter_volume *volume, platter_notes *reasons,
                            platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    const uint64_t cluster_bytes =
        (uint64_t)request->options->cluster_sectors * target->sector_bytes;
    if (cluster_bytes != 0 &&
        (!is_power_of_two(cluster_bytes) || cluster_bytes > maker->most_cluster_bytes ||
         cluster_bytes < maker->least_cluster_bytes))
        return platter_fail(error, _("%s cannot have clusters of %s"), platter_fs_title(maker->fs),
                            platter_size_format(cluster_bytes).text);
    if (target->region.size_bytes < least_bytes)
        return platter_fail(
            error, _("%s needs at least %s and %s has %s"), platter_fs_title(maker->fs),
            platter_size_format(round_up(least_bytes, 256 * KIB)).text, target->subject.text,
            platter_size_format(target->region.size_bytes).text);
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

bool platter_outside_format(const formatter *maker, const platter_mkfs_input *request,
                            const format_run *run, platter_plan *plan, platter_error *error)
{
    const platter_region *region = &request->target->region;
    const replica_setup setup = {maker->tools,
                                 {region->disk, region->offset_bytes, 0},
                                 region->size_bytes,
                                 .need_bytes = MIN(run->data_bytes, region->size_bytes)};
    replica made;
    argument_list list = {.words = {maker->program, "-q", "-F"}, .count = 3};
    bool ok = platter_replica_open(&made, &setup, error);
    if (request->options->label[0] != '\0')
        platter_outside_add(&list, "-L", request->options->label);
    for (size_t i = 0; i < run->arguments->count; i++)
        platter_outside_add(&list, run->arguments->words[i], NULL);
    platter_outside_add(&list, made.path, NULL);
    ok = ok && platter_replica_run(&made, list.words, run->settings, error) &&
         (run->amend == NULL || run->amend(&made, request, error)) &&
         platter_replica_plan(&made, &(replica_outcome){region->size_bytes, NULL, maker->check},
                              plan, error);
    platter_replica_close(&made);
    return ok;
}
