/* Telling the kernel of a new table. */
#include "base/common.h"
#include "disk/machine.h"
#include "job/task.h"

static platter_kernel_partition kernel_form(const platter_disk *disk,
                                            const platter_partition *partition)
{
    uint64_t size_bytes = partition->sector_count * disk->sector_bytes;
    /* The kernel shows only the head of an extended partition, which keeps formatters off. */
    if (platter_partition_is_extended(partition))
        size_bytes = MIN(size_bytes, MAX(KIB, disk->sector_bytes));
    return (platter_kernel_partition){partition->number, partition->start_lba * disk->sector_bytes,
                                      size_bytes};
}

bool platter_job_is_kernel_behind(const platter_job *job)
{
    const platter_disk *disk = job->disk;
    const platter_table *table = &job->real->table;
    platter_kernel_partition partitions[PLATTER_PARTITIONS_MAX];
    size_t count = 0;
    if (!disk->is_device || disk->is_partition)
        return false;
    /* The kernel cuts short one that passes the end of the disk. */
    for (size_t i = 0; i < table->count; i++)
        if (platter_partition_last(&table->partitions[i]) < table->disk_sectors)
            partitions[count++] = kernel_form(disk, &table->partitions[i]);
    return platter_machine_is_behind(disk, partitions, count);
}

void platter_job_tell_kernel(const platter_job *job, platter_notes *notes)
{
    platter_disk *disk = job->disk;
    if (!disk->is_device || disk->is_partition)
        return;
    platter_kernel_partition partitions[PLATTER_PARTITIONS_MAX];
    platter_error error;
    platter_survey *survey = platter_survey_take(disk, &(platter_settings){0}, &error);
    const size_t count = survey != NULL ? survey->table.count : 0;
    for (size_t i = 0; i < count; i++)
        partitions[i] = kernel_form(disk, &survey->table.partitions[i]);
    if (survey == NULL || !platter_machine_announce(disk, partitions, count, &error))
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("the table is written, but the kernel could not be told (%s); plug the disk in again, or restart, before using it"),
            error.message);
    platter_survey_free(survey);
}
