#include "platter/base/progress.h"

#include <time.h>

#include "base/common.h"
#include "platter/base/size.h"

/* TRANSLATORS: Each is followed by a colon and a number of bytes. */
static const char *const phases[] = {N_("Saved for undo"), N_("Written"), N_("Searched"),
                                     N_("Source checked"), N_("Read"),    N_("Verified"),
                                     N_("Written"),        N_("Tested")};

bool platter_watcher_tell(const platter_watcher *watcher, platter_phase phase, uint64_t done_bytes,
                          uint64_t total_bytes, platter_error *error)
{
    if (watcher->tell == NULL || watcher->tell(watcher->context, phase, done_bytes, total_bytes))
        return true;
    platter_error_set(error, _("interrupted"));
    error->kind = PLATTER_ERROR_CANCELLED;
    return false;
}

int64_t platter_clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

bool platter_meter_update(platter_meter *meter, int64_t now_ms, platter_phase phase,
                          uint64_t done_bytes, uint64_t total_bytes)
{
    if (meter->started_ms == 0 || phase != meter->phase)
        meter->started_ms = now_ms;
    meter->phase = phase;
    if (now_ms < meter->due_ms)
        return false;
    meter->due_ms = now_ms + 100;
    const uint64_t done = total_bytes != 0 ? MIN(done_bytes, total_bytes) : done_bytes,
                   elapsed_ms = (uint64_t)(now_ms - meter->started_ms),
                   speed = elapsed_ms >= 500 ? done / elapsed_ms * 1000 : 0;
    const platter_word amount = platter_size_format(done);
    char *const line = meter->line, *const end = line + sizeof meter->line;
    if (total_bytes != 0)
        snprintf(line, sizeof meter->line, _("%s: %s of %s (%ju%%)"), _(phases[phase]), amount.text,
                 platter_size_format(total_bytes).text, done * 100 / total_bytes);
    else if (done != 0)
        snprintf(line, sizeof meter->line, "%s: %s", _(phases[phase]), amount.text);
    else
        snprintf(line, sizeof meter->line, "%s", _("Getting ready"));
    char *const rest = line + strlen(line);
    const uint64_t left = speed != 0 && total_bytes != 0 ? divide_up(total_bytes - done, speed) : 0;
    if (left != 0)
        snprintf(rest, (size_t)(end - rest), _(", %s/s, %ju:%02ju left"),
                 platter_size_format(speed).text, left / 60, left % 60);
    else if (speed != 0)
        snprintf(rest, (size_t)(end - rest), ", %s/s", platter_size_format(speed).text);
    return true;
}
