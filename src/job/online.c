#include "job/online.h"

#include "base/common.h"

static bool is_listed(const platter_table *table, const platter_claim *claim)
{
    const platter_partition *partition = platter_table_find(table, claim->number);
    return partition != NULL && partition->start_lba * table->sector_bytes == claim->extent.start &&
           (platter_partition_last(partition) + 1) * table->sector_bytes >= claim->extent.end;
}

static bool starts_one(const platter_table *table, const platter_claim *claim)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->partitions[i].number != claim->number &&
            table->partitions[i].start_lba * table->sector_bytes == claim->extent.start)
            return true;
    return false;
}

/* `old` may be NULL. */
static bool check_table(const platter_disk *disk, const platter_table *old,
                        const platter_table *table, platter_error *error)
{
    for (const platter_claim *claim = NULL; (claim = platter_online_next(disk, claim)) != NULL;) {
        if (is_listed(table, claim))
            continue;
        if (old != NULL && !is_listed(old, claim))
            return platter_fail(
                error,
                _("partition %u is in use (%s), and the table no longer has it as the kernel does; release it, or restart"),
                claim->number, claim->user);
        return starts_one(table, claim)
                   ? platter_fail(error,
                                  _("partition %u is in use (%s), and would get another number"),
                                  claim->number, claim->user)
                   : platter_online_refuse(claim, error);
    }
    return true;
}

/* A cut may leave any layer's table. */
bool platter_layers_spare_used(platter_job *job, platter_layer *top, platter_error *error)
{
    bool ok = true;
    for (; ok && job->disk->online != NULL && top != NULL; top = top->below)
        ok = platter_online_check_plan(&top->change.plan, error) &&
             platter_layer_seal(top, &job->settings, error) &&
             check_table(job->disk, &job->real->table, &top->after->table, error);
    return ok;
}

bool platter_draft_spare_used(const platter_job *job, const platter_draft *draft,
                              platter_error *error)
{
    if (!check_table(job->disk, &job->real->table, &draft->table, error))
        return false;
    for (const platter_claim *claim = NULL;
         (claim = platter_online_next(job->disk, claim)) != NULL;)
        if (platter_draft_find_order(draft,
                                     platter_table_find(&draft->table, claim->number)->tag) != NULL)
            return platter_online_refuse(claim, error);
    return true;
}

bool platter_undo_spare_used(platter_disk *then, platter_error *error)
{
    /* A change that was made through a partition's node has left the table alone. */
    if (then->online == NULL || then->is_partition)
        return true;
    platter_survey *survey =
        platter_survey_take(then, &(platter_settings){.is_quick = true}, error);
    const bool ok = survey != NULL && check_table(then, NULL, &survey->table, error);
    platter_survey_free(survey);
    return ok;
}

bool platter_layers_grow_used(const platter_job *job, const platter_layer *top)
{
    for (const platter_claim *claim = NULL;
         top != NULL && (claim = platter_online_next(job->disk, claim)) != NULL;) {
        const platter_table *table = &top->after->table;
        const platter_partition *partition = platter_table_find(table, claim->number);
        if (partition != NULL && !platter_partition_is_extended(partition) &&
            (platter_partition_last(partition) + 1) * table->sector_bytes > claim->extent.end)
            return true;
    }
    return false;
}

const char *platter_job_user(const platter_job *job, const platter_partition *partition)
{
    const platter_claim *claim =
        partition != NULL ? platter_online_find_number(job->disk, partition->number) : NULL;
    return claim != NULL ? claim->user : NULL;
}
