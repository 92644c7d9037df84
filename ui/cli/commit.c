/* The last step of a command that writes: asking, applying, reporting. */
#include <signal.h>
#include <unistd.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"
#include "cli/target.h"
#include "job/preview/preview.h"

enum { METER_COLUMNS = 76 };

static volatile sig_atomic_t interrupted;
static platter_meter meter;

static void note_interrupt(int number)
{
    (void)number;
    interrupted = 1;
    /* Ctrl-C ends the rest of a pipeline too, and a message to it must not end us half-way. */
    signal(SIGPIPE, SIG_IGN);
}

static bool show_progress(void *context, platter_phase phase, uint64_t done_bytes,
                          uint64_t total_bytes)
{
    (void)context;
    if (phase == PLATTER_PHASE_FINISHING && meter.phase != phase) {
        cli_end_progress();
        cli_tell(
            "%s",
            _("Without an undo record, stopping now would lose the files, so this goes on to its end."));
    }
    if (platter_meter_update(&meter, platter_clock_ms(), phase, done_bytes, total_bytes)) {
        fputc('\r', stderr);
        cli_put_text(meter.line, stderr);
        fprintf(stderr, "%*s", MAX(0, METER_COLUMNS - cli_text_width(meter.line)), "");
        fflush(stderr);
    }
    return !interrupted;
}

platter_watcher cli_show_progress(void)
{
    meter = (platter_meter){.due_ms = isatty(STDERR_FILENO) ? platter_clock_ms() + 200 : INT64_MAX};
    return (platter_watcher){show_progress, NULL};
}

platter_watcher cli_watch(void *context)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction old;
        /* Under nohup the signal is ignored, and stays so. */
        if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler != SIG_IGN)
            sigaction(signals[i], &(struct sigaction){.sa_handler = note_interrupt}, NULL);
    }
    return (platter_watcher){cli_show_progress().tell, context};
}

void cli_end_progress(void)
{
    if (meter.line[0] != '\0')
        fprintf(stderr, "\r%*s\r", METER_COLUMNS, "");
    fflush(stderr);
    meter.line[0] = '\0';
}

/* Where an answer can come from; standard input may be busy with a script. */
static FILE *open_terminal(void)
{
    if (!isatty(STDERR_FILENO) && !isatty(STDIN_FILENO))
        return NULL;
    FILE *terminal = fopen("/dev/tty", "r+e");
    return terminal != NULL || !isatty(STDIN_FILENO) ? terminal : fopen("/dev/stdin", "r+e");
}

static void say(FILE *terminal, const char *before, const char *text, const char *after)
{
    fputs(before, terminal);
    cli_put_text(text, terminal);
    fputs(after, terminal);
}

/* Closes the terminal. Ctrl-C interrupts the read, which counts as no. */
static bool hears_yes(FILE *terminal, platter_error *error)
{
    char answer[64] = "";
    say(terminal, "", _("Type yes to go on:"), " ");
    const bool answered = fflush(terminal) == 0 && fgets(answer, sizeof answer, terminal) != NULL;
    fclose(terminal);
    return (answered && cli_is_yes(answer)) ||
           platter_fail(error, _("the answer was not yes; nothing was changed"));
}

bool cli_is_yes(char *answer)
{
    const char *word = platter_text_trim(answer);
    return platter_text_same(word, "yes") || platter_text_same(word, _("yes"));
}

bool cli_confirm_replacing(const cli_call *call, const char *path, platter_error *error)
{
    FILE *terminal = cli_has(call, OPT_YES) ? NULL : open_terminal();
    platter_error_set(error, _("%s is there already, and would be replaced"), path);
    if (terminal == NULL) {
        platter_error_advise(error, _("there is no terminal to ask on; add --yes to go ahead"));
        return cli_has(call, OPT_YES);
    }
    say(terminal, "", error->message, "\n");
    return hears_yes(terminal, error);
}

static bool confirm_losses(cli_target *target)
{
    const platter_notes *notes = &target->change.notes;
    const bool destroys = platter_notes_count(notes, PLATTER_NOTE_LOSS) > 0;
    if (!(destroys || target->asks) || cli_has(target->call, OPT_YES) || target->call->as_mkfs_fat)
        return true;
    char heading[sizeof(platter_phrase) + 100];
    snprintf(heading, sizeof heading, _("This destroys the following on %s:"),
             platter_disk_title(target->disk).text);
    FILE *terminal = open_terminal(), *out = terminal != NULL ? terminal : stderr;
    for (size_t i = 0; i < notes->lines.count && target->asks; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_ACTION)
            say(out, "", notes->lines.items[i].text, "\n");
    if (destroys)
        say(out, "", heading, "\n");
    for (size_t i = 0; i < notes->lines.count; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_LOSS)
            say(out, "  - ", notes->lines.items[i].text, "\n");
    if (terminal == NULL)
        return platter_fail(&target->error,
                            _("there is no terminal to ask on; add --yes to go ahead"));
    return hears_yes(terminal, &target->error);
}

/* --yes agrees to the loss of what is on the disk, not to the loss of the way back. */
static bool confirm_no_undo(cli_target *target)
{
    if (target->call->as_mkfs_fat) {
        cli_tell(_("platter: %s: warning: %s"), target->name, target->error.message);
        return true;
    }
    FILE *terminal = cli_has(target->call, OPT_YES) ? NULL : open_terminal();
    if (terminal == NULL) {
        platter_error_advise(&target->error, _("add --no-undo to write without one"));
        return false;
    }
    cli_fail(target->name, &target->error);
    say(terminal, "", _("The change can be made without an undo record, but then it is final."),
        "\n");
    if (target->change.plan.hidden.count > 0)
        say(terminal, "", _("A power cut half-way would then lose the files on the volume."), "\n");
    return hears_yes(terminal, &target->error);
}

static bool forewarn(void *context, const platter_notes *warnings)
{
    cli_target *target = context;
    cli_end_progress();
    cli_tell_warnings(target->name, warnings, 0);
    for (size_t i = 0; i < warnings->lines.count; i++)
        platter_notes_add(&target->change.notes, PLATTER_NOTE_WARNING, "%s",
                          warnings->lines.items[i].text);
    target->told = target->change.notes.lines.count;
    return true;
}

static void foresee(cli_target *target)
{
    platter_undo_store store;
    platter_error later;
    if (!cli_has(target->call, OPT_NO_UNDO) && !target->disk->is_new &&
        platter_undo_store_init(&store, &platter_survey_guide, &later))
        platter_undo_foresee(&store, &target->change.plan, &target->change.notes);
}

static bool apply(cli_target *target)
{
    platter_undo_store store;
    if (!confirm_losses(target) ||
        !platter_undo_store_init(&store, &platter_survey_guide, &target->error))
        return false;
    platter_apply_options options = {.undo = cli_has(target->call, OPT_NO_UNDO) ? NULL : &store,
                                     .watcher = cli_watch(target),
                                     .forewarn = forewarn};
    bool ok = platter_change_commit(&target->change, options, &target->error);
    cli_end_progress();
    if (!ok && target->error.kind == PLATTER_ERROR_NO_UNDO && confirm_no_undo(target)) {
        options.undo = NULL;
        ok = platter_change_commit(&target->change, options, &target->error);
        cli_end_progress();
    }
    return ok;
}

bool cli_target_commit(cli_target *target, bool quiet)
{
    const cli_call *call = target->call;
    const platter_notes *notes = &target->change.notes;
    const bool dry_run = cli_has(call, OPT_DRY_RUN),
               verbose = dry_run || cli_has(call, OPT_VERBOSE);
    if (!platter_preview_change(target->survey, &target->change, &target->settings, &target->error))
        return false;
    if (dry_run)
        foresee(target);
    target->told = notes->lines.count;
    cli_tell_warnings(target->name, notes, 0);
    if (!dry_run && !apply(target))
        return false;
    cli_tell_warnings(target->name, notes, target->told);
    if (cli_has(call, OPT_JSON))
        return target->has_report || cli_report_change(target, NULL, NULL);
    for (size_t i = 0; i < notes->lines.count && (verbose || !quiet); i++) {
        const platter_note *note = &notes->lines.items[i];
        if (note->kind == PLATTER_NOTE_ACTION)
            cli_print("%s", note->text);
        else if (note->kind == PLATTER_NOTE_DETAIL && verbose)
            cli_print("  %s", note->text);
        else if (note->kind == PLATTER_NOTE_LOSS && dry_run)
            cli_print(_("Destroy %s"), note->text);
    }
    for (size_t i = 0; i < notes->lines.count && !dry_run && !quiet; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_HINT)
            cli_print("%s", notes->lines.items[i].text);
    if (dry_run)
        cli_print(_("%s: dry run, so nothing was written"), target->name);
    else if (!quiet)
        cli_print(_("%s: done"), target->name);
    return true;
}
