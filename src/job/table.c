/* Requests that edit the table. */
#include <sys/stat.h>

#include "base/common.h"
#include "job/task.h"
#include "platter/base/io.h"
#include "platter/table/type.h"
#include "table/script.h"

bool platter_task_table(task *self, platter_error *error)
{
    return platter_draft_start_table(platter_task_edit(self), self->creation.table,
                                     &self->job->settings.stamp, error);
}

bool platter_prepare_script(task *self, platter_error *error)
{
    platter_job *job = self->job;
    struct stat status;
    self->script = platter_io_load_text(self->request->source, PLATTER_SCRIPT_MAX_BYTES, error);
    if (self->script == NULL || !platter_plan_own(&self->step.owner, self->script, free, error))
        return false;
    /* An image has no sector size of its own, so the script's counts. */
    if (job->disk == NULL && job->opening.sector_bytes == 0 &&
        (stat(job->name, &status) != 0 || !S_ISBLK(status.st_mode)))
        job->opening.sector_bytes = platter_script_sector_size(self->script);
    return self->request->size == NULL ||
           platter_size_parse(self->request->size,
                              MAX(job->opening.sector_bytes, PLATTER_SECTOR_MIN), 0,
                              &self->image_bytes, error);
}

bool platter_task_script(task *self, platter_error *error)
{
    const platter_script_options options = {&self->job->settings, self->request->appends,
                                            &self->step.owner};
    return platter_draft_load_script(platter_task_edit(self), self->script, &options,
                                     &self->step.remarks, error) ||
           (strcmp(self->request->source, "-") != 0 &&
            platter_fail_in(error, "%s", self->request->source));
}

bool platter_task_delete(task *self, platter_error *error)
{
    if (platter_task_partition(self, error) == NULL)
        return false;
    platter_draft_remove(platter_task_edit(self), self->request->number);
    return true;
}

bool platter_task_set(task *self, platter_error *error)
{
    const platter_request *request = self->request;
    platter_table *table = &platter_task_edit(self)->table;
    const platter_partition *partition = platter_task_partition(self, error);
    platter_type type;
    platter_guid uuid;
    if (partition == NULL ||
        (request->type != NULL && !(platter_type_parse(table->kind, request->type, &type, error) &&
                                    platter_table_set_type(table, request->number, type, error))) ||
        (request->uuid != NULL && !((platter_guid_parse(request->uuid, &uuid) ||
                                     platter_fail(error, _("'%s' is not a GUID"), request->uuid)) &&
                                    platter_table_set_uuid(table, request->number, uuid, error))) ||
        (request->name != NULL &&
         !platter_table_set_name(table, request->number, request->name, error)) ||
        (request->attributes != NULL &&
         !platter_attributes_parse(request->attributes,
                                   &table->partitions[partition - table->partitions], error)))
        return false;
    if (self->creation.bootable || request->clears_bootable)
        platter_table_set_bootable(table, request->number, self->creation.bootable);
    return true;
}

bool platter_task_sort(task *self, platter_error *error)
{
    return platter_table_sort(&platter_task_edit(self)->table, error);
}

bool platter_task_geometry(task *self, platter_error *error)
{
    const platter_survey *survey = self->job->survey;
    platter_draft *draft = platter_task_edit(self);
    bool given = false;
    if (self->request->geometry != NULL &&
        !platter_settings_apply(self->request->geometry, &draft->table, &given, error))
        return false;
    if (given)
        draft->geometry_source = PLATTER_GEOMETRY_GIVEN;
    draft->retranslate = false;
    if (!self->request->retranslates)
        return true;
    if (draft->table.kind == PLATTER_TABLE_NONE && survey->whole.sector_bytes == 0)
        return platter_fail(
            error, _("the disk has neither a table nor a boot sector that holds a geometry"));
    if (draft->table.chain_broken)
        return platter_fail(error, "%s", survey->damage.lines.items[0].text);
    platter_draft_set_retranslate(draft);
    return true;
}

bool platter_task_mend_table(task *self, platter_error *error)
{
    (void)error;
    platter_task_edit(self)->mend_table = true;
    return true;
}
