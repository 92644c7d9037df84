#include "source/layers.h"

#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "source/packing.h"
#include "source/virtual/virtual.h"

typedef enum { STEP_FAILED, STEP_DEEPER, STEP_AGAIN, STEP_DONE } step;

void platter_layers_close(layers *self)
{
    platter_input_close(self->top);
    platter_input_close(self->pipe);
    platter_disk_close(self->file, NULL);
    self->top = self->pipe = NULL;
    self->file = NULL;
}

bool platter_layers_adopt(layers *self, int fd, bool is_raw, platter_error *error)
{
    platter_layers_close(self);
    memset(self->choices, 0, sizeof self->choices);
    self->may_have_footer = false;
    self->is_scratch = true;
    self->is_raw = is_raw;
    self->scratch_path = platter_io_fd_path(fd);
    self->file =
        platter_disk_open(self->scratch_path.text, &(platter_open_options){.raw = true}, error);
    close(fd);
    return self->file != NULL && platter_input_disk(&self->top, self->file, error);
}

void platter_layers_finish(layers *self)
{
    platter_proof_collect(&self->proof, self->top, self->is_scratch);
    self->has_noted_trailing = self->has_noted_trailing ||
                               platter_input_note_trailing(self->top, self->name, &self->notes);
}

static input *bottom_of(const layers *self)
{
    input *bottom = self->top;
    while (bottom->below != NULL)
        bottom = bottom->below;
    return bottom;
}

static step adopt(layers *self, int fd, bool is_filled, bool is_raw, platter_error *error)
{
    if (fd >= 0 && !is_filled)
        close(fd);
    return is_filled && platter_layers_adopt(self, fd, is_raw, error) ? STEP_AGAIN : STEP_FAILED;
}

/* For what cannot be read in order. */
static step spool(layers *self, platter_error *error)
{
    const int fd = platter_io_scratch(error);
    self->is_opening = false;
    bottom_of(self)->watcher = &self->options->watcher;
    const bool ok = fd >= 0 && platter_input_copy(self->top, fd, error);
    platter_layers_finish(self);
    return adopt(self, fd, ok, false, error);
}

static step convert(layers *self, const packing *kind, platter_error *error)
{
    if (self->top->disk == NULL)
        return spool(self, error);
    const int fd = platter_io_scratch(error);
    const bool ok =
        fd >= 0 && platter_virtual_convert(self->file, kind, self->is_scratch ? NULL : self->path,
                                           fd, &self->notes, error);
    return adopt(self, fd, ok, true, error) != STEP_FAILED &&
                   platter_proof_read_file(&self->proof, self->file, true, &self->options->watcher,
                                           error)
               ? STEP_AGAIN
               : STEP_FAILED;
}

bool platter_layers_name_vhd(const layers *self)
{
    return strcasestr(self->path, ".vhd") != NULL || strcasestr(self->member, ".vhd") != NULL;
}

/* A fixed VHD's footer is no part of the image. Only a likely one is worth a second hash. */
static bool drop_footer(layers *self, platter_error *error)
{
    /* A block map is of the file, footer and all. */
    if (self->top->disk == NULL)
        return self->options->bmap_path != NULL ||
               ((self->may_have_footer = platter_input_footer(&self->top, error)) &&
                (!platter_layers_name_vhd(self) ||
                 platter_proof_tap(&self->proof, self->top, error)));
    if (self->file->footer_bytes != 0 || self->file->is_device)
        return true;
    if (!platter_container_recognise(self->file, error))
        return false;
    self->top->size_bytes = self->file->size_bytes;
    return self->file->footer_bytes == 0 ||
           platter_proof_read_file(&self->proof, self->file, true, &self->options->watcher, error);
}

/* A script may be putting a kernel or a root file system's tar into a raw partition. */
static bool is_payload(const packing *found)
{
    return found->kind == PACKING_FOREIGN || found->kind == PACKING_FILTER ||
           platter_packing_is(found, "lzma") || platter_packing_is(found, "tar") ||
           platter_packing_is(found, "7z");
}

static bool start_over(layers *self, platter_error *error)
{
    platter_input_close(self->top);
    self->top = NULL;
    self->is_opening = true;
    return self->file != NULL
               ? platter_input_disk(&self->top,
                                    self->substitute != NULL ? self->substitute : self->file, error)
               : platter_input_replay(&self->top, self->pipe, &self->is_opening, error) &&
                     platter_proof_tap(&self->proof, self->top, error);
}

/* A pipe is not kept if the image comes first in it, as it mostly does. */
static step choose(layers *self, const packing *found, member_choice *choice, platter_error *error)
{
    const platter_download_options *options = self->options;
    const member_query query = {found->name, self->has_wanted_member ? NULL : options->member,
                                options->codepage, self->file == NULL, options->offers};
    bottom_of(self)->watcher = &options->watcher;
    const bool ok = platter_member_choose(self->top, &query, choice, error);
    if (query.only_first && choice->place == 0 && (ok || error->kind == PLATTER_ERROR_FAILED))
        return start_over(self, error) ? spool(self, error) : STEP_FAILED;
    if (!ok)
        return STEP_FAILED;
    platter_proof_consider(&self->proof, choice->path);
    self->has_wanted_member |= choice->is_wanted;
    memcpy(self->member, choice->path, sizeof self->member);
    platter_notes_add(&self->notes, PLATTER_NOTE_FACT, _("From the archive it takes %s."),
                      choice->path);
    return STEP_AGAIN;
}

static step add_layer(layers *self, size_t depth, platter_error *error)
{
    packing found;
    bool ok = false;
    const char *name = self->member[0] != '\0' ? self->member : self->path;
    if (!platter_packing_find(self->top, name, &found, error))
        return STEP_FAILED;
    if (self->options->takes_any && is_payload(&found))
        return STEP_DONE;
    if (self->top->disk == NULL && depth < MOST_LAYERS &&
        (platter_packing_may_be_dmg(self->top, name, &found) ||
         platter_packing_may_be_part(self->top)))
        return spool(self, error);
    if (found.kind == PACKING_NONE)
        return drop_footer(self, error) ? STEP_DONE : STEP_FAILED;
    if (found.kind == PACKING_VIRTUAL && depth < MOST_LAYERS &&
        (self->file == NULL || !self->file->is_device))
        return convert(self, &found, error);
    if (depth == MOST_LAYERS || found.kind == PACKING_FOREIGN || found.kind == PACKING_VIRTUAL)
        platter_packing_refuse(&found, error);
    else if (platter_packing_is(&found, "7z") && self->top->disk == NULL)
        return spool(self, error);
    else if (found.kind == PACKING_ARCHIVE && self->choices[depth].place == 0)
        return choose(self, &found, &self->choices[depth], error);
    else if (found.kind == PACKING_ARCHIVE)
        ok = platter_input_member(&self->top, found.name, &self->choices[depth], error);
    else if (found.kind == PACKING_SPARSE)
        ok = platter_input_sparse(&self->top, error);
    else
        ok = platter_packing_decode(&self->top, &found, error);
    return ok && platter_proof_tap(&self->proof, self->top, error) ? STEP_DEEPER : STEP_FAILED;
}

bool platter_layers_open(layers *self, platter_error *error)
{
    step result = STEP_AGAIN;
    for (size_t round = 0; result == STEP_AGAIN; round++) {
        if (!start_over(self, error))
            return false;
        result = self->is_raw || self->options->as_it_is ? STEP_DONE : STEP_DEEPER;
        /* An archive can hold itself. */
        for (size_t depth = round < 2 * (size_t)MOST_LAYERS ? 0 : MOST_LAYERS;
             result == STEP_DEEPER; depth++)
            result = add_layer(self, depth, error);
    }
    self->is_opening = false;
    if (result == STEP_DONE && self->options->member != NULL && !self->has_wanted_member)
        return self->member[0] != '\0'
                   ? platter_fail(error, _("this archive has no file %s; it has: %s"),
                                  self->options->member, self->member)
                   : platter_fail(error, _("it is no archive, so leave out --member"));
    return result == STEP_DONE;
}
