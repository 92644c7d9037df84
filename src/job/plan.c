/* From a request to a pending step. */
#include <sys/stat.h>

#include "base/common.h"
#include "disk/bad_sectors.h"
#include "job/online.h"
#include "job/task.h"

static const struct {
    task_stage *plan;
    task_stage *prepare; /* optional */
    bool starts_afresh;  /* it replaces the draft */
    enum {
        KEEPS,
        REPLACES_VOLUME,
        REPLACES_DISK
    } scope; /* where it has no use for old bytes, bad ones do not stop it */
} verbs[] = {
    [PLATTER_DO_TABLE] = {platter_task_table, NULL, true, KEEPS},
    [PLATTER_DO_CREATE] = {platter_task_create, platter_prepare_create, true, REPLACES_DISK},
    [PLATTER_DO_SCRIPT] = {platter_task_script, platter_prepare_script, true, KEEPS},
    [PLATTER_DO_ADD] = {.plan = platter_task_add},
    [PLATTER_DO_DELETE] = {.plan = platter_task_delete},
    [PLATTER_DO_SET] = {.plan = platter_task_set},
    [PLATTER_DO_SORT] = {.plan = platter_task_sort},
    [PLATTER_DO_GEOMETRY] = {.plan = platter_task_geometry},
    [PLATTER_DO_MEND_TABLE] = {.plan = platter_task_mend_table},
    [PLATTER_DO_FORMAT] = {platter_task_format, platter_prepare_format, false, REPLACES_VOLUME},
    [PLATTER_DO_BOOT] = {.plan = platter_task_boot},
    [PLATTER_DO_RESHAPE] = {.plan = platter_task_reshape},
    [PLATTER_DO_CONVERT] = {.plan = platter_task_convert},
    [PLATTER_DO_RESCUE] = {.plan = platter_task_rescue},
    [PLATTER_DO_REPAIR] = {.plan = platter_task_repair},
    [PLATTER_DO_FLASH] = {platter_task_flash, platter_prepare_flash, false, REPLACES_DISK},
    [PLATTER_DO_PUT] = {.plan = platter_task_files},
    [PLATTER_DO_REMOVE] = {.plan = platter_task_files},
    [PLATTER_DO_RENAME] = {.plan = platter_task_files},
    [PLATTER_DO_ATTRIBUTE] = {.plan = platter_task_files},
    [PLATTER_DO_MAKE_FOLDER] = {.plan = platter_task_files},
    [PLATTER_DO_LABEL] = {.plan = platter_task_files},
    [PLATTER_DO_WIPE] = {.plan = platter_task_wipe, .scope = REPLACES_DISK},
};

static bool load_dos(task *self, platter_error *error)
{
    if (self->request->dos_path == NULL)
        return true;
    platter_dos *dos = platter_dos_load(self->request->dos_path, &self->job->settings, error);
    self->creation.recipe.boot.dos = dos;
    return dos != NULL && platter_plan_own(&self->step.owner, dos, platter_dos_free, error);
}

static bool open_disk(const task *self, platter_error *error)
{
    platter_job *job = self->job;
    struct stat status;
    const bool is_missing = lstat(job->name, &status) != 0 && errno == ENOENT;
    const platter_verb verb = self->request->verb;
    if (is_missing && self->image_bytes == 0 &&
        (verb == PLATTER_DO_CREATE || verb == PLATTER_DO_SCRIPT) &&
        strncmp(job->name, "/dev/", 5) != 0)
        return platter_fail(error, _("there is no such image; add --size to create it"));
    if (!platter_job_release(job, error))
        return false;
    job->disk = is_missing && self->image_bytes != 0
                    ? platter_disk_create(job->name, self->image_bytes, &job->opening, error)
                    : platter_disk_open(job->name, &job->opening, error);
    const bool replaces_disk = verbs[verb].scope == REPLACES_DISK && self->request->number == 0;
    job->can_go_online &= !replaces_disk && verb != PLATTER_DO_TABLE;
    if (job->disk == NULL)
        return false;
    /* An image that starts afresh does not inherit the sector size of what was in it. */
    const uint32_t sector_bytes = job->disk->sector_bytes;
    if (replaces_disk)
        platter_disk_tolerate(job->disk, PLATTER_BAD_IS_ZEROS);
    const bool ok = platter_job_read(job, error);
    if (self->image_bytes != 0)
        job->disk->sector_bytes = sector_bytes;
    return ok;
}

static bool start_step(task *self, platter_error *error)
{
    const job_step *last = platter_job_step(self->job);
    job_step *step = &self->step;
    if (last->flash != NULL)
        return platter_fail(error,
                            _("an image is still to be flashed; write that or take it back first"));
    step->edited = last->edited;
    step->is_final = last->is_final;
    step->needs_answer = last->needs_answer;
    step->takes_bad_sectors = verbs[self->request->verb].scope != KEEPS &&
                              (last->layers == NULL || last->takes_bad_sectors);
    platter_disk_tolerate(self->job->disk,
                          step->takes_bad_sectors ? PLATTER_BAD_IS_ZEROS : PLATTER_BAD_FAILS);
    if (!verbs[self->request->verb].starts_afresh)
        platter_notes_join(&step->remarks, &last->remarks);
    return platter_draft_copy(&step->draft, &last->draft, error) &&
           (self->image_bytes == 0 ||
            platter_draft_renew(&step->draft, self->image_bytes, &self->job->settings, error));
}

/* The commit would refuse it too, but an editor should say so at once. */
static bool spare_unfinished(const task *self, platter_error *error)
{
    platter_job *job = self->job;
    platter_layer *top = self->step.layers;
    platter_place cut;
    if (!job->is_interactive || self->step.gives_up_unfinished ||
        !platter_survey_find_cut(job->real, &cut))
        return true;
    const bool ok = platter_step_plan_draft(job, &self->step, &top, error) &&
                    platter_job_spare_unfinished(job, top, error);
    platter_layers_drop(&top, self->step.layers);
    return ok;
}

/* Likewise. */
static bool spare_used(const task *self, platter_error *error)
{
    return platter_draft_spare_used(self->job, &self->step.draft, error) &&
           (!self->job->is_interactive ||
            platter_layers_spare_used(self->job, self->step.layers, error));
}

bool platter_job_plan(platter_job *job, const platter_request *request, platter_error *error)
{
    platter_layer *const kept = job->disk != NULL ? platter_job_step(job)->layers : NULL;
    task self = {job, request, request->creation, request->image_bytes, NULL, {.layers = kept}};
    task_stage *prepare = verbs[request->verb].prepare;
    platter_notes_free(&job->notes);
    platter_paths_free(&job->members);
    job->copied_bytes = 0;
    job->may_fit = false;
    bool ok = load_dos(&self, error) && (prepare == NULL || prepare(&self, error)) &&
              (job->disk != NULL || open_disk(&self, error)) && start_step(&self, error) &&
              verbs[request->verb].plan(&self, error) && spare_used(&self, error) &&
              spare_unfinished(&self, error) &&
              (self.step.layers == kept || platter_step_settle(job, &self.step, error));
    if (job->disk != NULL)
        platter_disk_tolerate(job->disk, PLATTER_BAD_FAILS);
    platter_layers_notes(self.step.layers, kept, &job->notes);
    platter_notes_join(&job->notes, &self.step.remarks);
    ok = ok && platter_job_add_step(job, &self.step, error);
    if (!ok)
        platter_step_free(&self.step, kept);
    return ok;
}
