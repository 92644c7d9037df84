/* The TUI as a command. */
#include <signal.h>
#include <unistd.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"
#include "tui/actions.h"

static bool read_colour(const char *when, bool *colour, platter_error *error)
{
    const char *refusal = getenv("NO_COLOR");
    const bool automatic = when == NULL || *when == '\0' || strcmp(when, "auto") == 0;
    *colour = automatic ? refusal == NULL || *refusal == '\0' : strcmp(when, "always") == 0;
    return automatic || *colour || strcmp(when, "never") == 0 ||
           platter_fail(error, _("--color takes auto, always or never, not '%s'"), when);
}

static bool run_session(tui_session *session, const cli_target *target, bool colour,
                        platter_error *error)
{
    tui_terminal terminal;
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return platter_fail(
            error, _("the editor needs a terminal; 'platter show%s%s' works without one"),
            target->job.name != NULL ? " " : "", target->job.name != NULL ? target->job.name : "");
    if (target->job.name != NULL && access(target->job.name, F_OK) != 0 && errno == ENOENT)
        return platter_fail(
            error,
            _("%s: there is no such disk or image; 'platter' alone lists the disks and creates images"),
            target->job.name);
    if (target->job.name != NULL && !cli_has(target->call, OPT_READ_ONLY) &&
        !cli_has(target->call, OPT_ZERO) && platter_flash_suits(target->job.name))
        session->download = target->job.name;
    if (target->job.name != session->download &&
        !tui_session_open(session, target->job.name, error))
        return false;
    if (!tui_curses_open(&terminal, colour))
        return platter_fail(
            error,
            _("the editor cannot draw on this kind of terminal; set TERM, or use 'platter show'"));
    session->view.terminal = &terminal;
    tui_run(session, cli_has(target->call, OPT_ZERO));
    session->view.terminal = NULL;
    const int ending_signal = tui_curses_close();
    if (ending_signal != 0) {
        if (session->job.pending > 0)
            cli_tell(_("platter: interrupted, so the pending changes were not written"));
        signal(ending_signal, SIG_DFL);
        raise(ending_signal);
    }
    return true;
}

static int run(const cli_call *call)
{
    cli_target target;
    bool colour;
    if (!cli_target_init(&target, call) ||
        !read_colour(call->values[OPT_COLOR], &colour, &target.error))
        return cli_target_misuse(&target);
    tui_session session = {
        .job = {.settings = target.job.settings,
                .opening = {.mode = cli_has(call, OPT_READ_ONLY) ? PLATTER_OPEN_READ
                                                                 : PLATTER_OPEN_WRITE_OR_READ,
                            .sector_bytes = target.job.opening.sector_bytes,
                            .online = target.job.opening.online},
                .no_undo = target.job.no_undo,
                .no_verify = target.job.no_verify,
                .unmounts = target.job.unmounts},
        .system_root = cli_system_root(),
    };
    const bool ok = run_session(&session, &target, colour, &target.error);
    return tui_session_close(&session, ok ? &target.error : NULL) && ok
               ? EXIT_DONE
               : cli_fail(NULL, &target.error);
}

const cli_command cli_tui = {"",
                             "[DISK]",
                             0,
                             1,
                             N_("Edit a disk on the screen; without DISK, choose one first"),
                             "platter card.img",
                             CLI_OPTIONS(OPT_READ_ONLY, OPT_ZERO, OPT_COLOR, CLI_GEOMETRY,
                                         OPT_ALIGN, OPT_SECTOR_SIZE, OPT_CODEPAGE, OPT_OEM,
                                         OPT_UNMOUNT, OPT_ONLINE, OPT_NO_UNDO, OPT_NO_VERIFY,
                                         OPT_VERSION),
                             run};
