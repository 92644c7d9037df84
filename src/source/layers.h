/* Opening a download: finding out how it is packed, and stacking the inputs that unpack it. */
#ifndef PLATTER_SOURCE_LAYERS_H
#define PLATTER_SOURCE_LAYERS_H

#include "platter/base/size.h"
#include "source/archive/member.h"
#include "source/download.h"
#include "source/input.h"
#include "source/proof.h"

enum { MOST_LAYERS = 8 };

typedef struct {
    /* The download sets these, and leaves the closing to platter_layers_close(). */
    const platter_download_options *options;
    const char *path, *name; /* the second is for messages */
    platter_disk *file;      /* later a scratch file, if a layer needs one; NULL for: */
    input *pipe;
    platter_disk *substitute; /* is read in place of the file, unless it is NULL; not ours */

    proof proof;

    input *top;
    member_choice choices[MOST_LAYERS]; /* by depth, so that an archive is looked through once */
    char member[PLATTER_MEMBER_PATH_BYTES]; /* the last that was chosen, or empty */
    bool has_wanted_member;
    platter_notes notes;
    bool has_noted_trailing;
    bool may_have_footer; /* which the top layer's size counts, and its end will leave out */
    bool is_opening;
    bool is_scratch, is_raw;   /* the file is a scratch file; one that has the image itself */
    platter_word scratch_path; /* its name */
} layers;

/* Builds the stack anew. After that, a pipe cannot be opened again. */
bool platter_layers_open(layers *self, platter_error *error);
/* Goes on with a scratch file, which has the image itself or else what the top layer gives. Closes
 * `fd`. */
bool platter_layers_adopt(layers *self, int fd, bool is_raw, platter_error *error);
bool platter_layers_name_vhd(const layers *self);
/* Once the top layer has ended. */
void platter_layers_finish(layers *self);
void platter_layers_close(layers *self);

#endif
