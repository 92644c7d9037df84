#include "source/proof.h"

#include "base/common.h"

bool platter_proof_start(proof *self, const char *given, bool only_sha256, const char *path,
                         platter_notes *notes, platter_error *error)
{
    *self = (proof){.path = path, .notes = notes, .is_pending = true};
    if (!platter_sums_load(&self->sums, given, only_sha256, error))
        return false;
    /* A program that reads a pipe lists it as "-". */
    self->is_of_file = strcmp(path, "-") != 0 && platter_sums_choose(&self->sums, path);
    self->is_by_name = self->is_of_file || platter_sums_choose_unpacked(&self->sums, path) ||
                       platter_sums_choose(&self->sums, "-");
    if (!self->is_by_name)
        (void)platter_sums_choose_only(&self->sums);
    return true;
}

void platter_proof_consider(proof *self, const char *member)
{
    if (self->is_pending && !self->is_of_file)
        self->is_by_name |=
            platter_sums_choose(&self->sums, member) ||
            (!self->is_by_name && platter_sums_choose_unpacked(&self->sums, member));
}

static void compare(proof *self, hasher *hash, bool is_unpacked)
{
    char *digest = is_unpacked ? self->last_digest : self->own_digest;
    const char *kind = platter_hash_name(hash->digits);
    platter_hash_finish(hash, digest);
    if (!self->is_pending || !platter_sums_match(&self->sums, digest))
        return;
    self->is_pending = false;
    platter_notes_add(self->notes, PLATTER_NOTE_FACT,
                      is_unpacked ? _("The %s is right; it is that of the unpacked image.")
                                  : _("The %s is right."),
                      kind);
    if (self->sums.is_signed)
        platter_notes_add(self->notes, PLATTER_NOTE_FACT,
                          _("The signature on %s was not checked; gpg --verify does that."),
                          self->sums.list);
}

bool platter_proof_read_file(proof *self, platter_disk *file, bool is_unpacked,
                             const platter_watcher *watcher, platter_error *error)
{
    hasher hash;
    if (!self->is_pending || self->sums.digits == 0)
        return true;
    uint8_t *block = malloc(MIB);
    bool ok = (block != NULL || platter_fail_memory(error)) &&
              platter_hash_start(&hash, self->sums.digits, error);
    for (uint64_t at = 0; ok && at < file->size_bytes; at += MIB) {
        const size_t length = (size_t)MIN(MIB, file->size_bytes - at);
        ok = platter_disk_read(file, at, block, length, error) &&
             platter_watcher_tell(watcher, PLATTER_PHASE_CHECKING, at, file->size_bytes, error);
        if (ok)
            platter_hash_add(&hash, block, length);
    }
    if (ok)
        compare(self, &hash, is_unpacked);
    free(block);
    return ok && (!self->is_of_file || platter_proof_conclude(self, error));
}

bool platter_proof_tap(const proof *self, input *layer, platter_error *error)
{
    return !self->is_pending || self->sums.digits == 0 ||
           (self->is_of_file && layer->below != NULL) ||
           platter_hash_start(&layer->hash, self->sums.digits, error);
}

void platter_proof_collect(proof *self, input *top, bool is_unpacked)
{
    if (top == NULL)
        return;
    platter_proof_collect(self, top->below, is_unpacked);
    if (top->hash.digits != 0 && top->ended)
        compare(self, &top->hash, is_unpacked || top->below != NULL);
    top->hash.digits = 0;
}

bool platter_proof_conclude(const proof *self, platter_error *error)
{
    const bool is_of_unpacked =
        self->own_digest[0] == '\0' || (self->is_by_name && self->last_digest[0] != '\0');
    return !self->is_pending ||
           platter_sums_fail(&self->sums, is_of_unpacked ? self->last_digest : self->own_digest,
                             self->path, error);
}
