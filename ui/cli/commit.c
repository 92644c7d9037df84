/* The last step of a command that writes: asking, applying, reporting. */
#include <signal.h>
#include <unistd.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"
#include "cli/target.h"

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

void cli_trap_signals(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction old;
        /* Under nohup the signal is ignored, and stays so. */
        if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler != SIG_IGN)
            sigaction(signals[i], &(struct sigaction){.sa_handler = note_interrupt}, NULL);
    }
    cli_show_progress();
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

static void say_all(FILE *terminal, const platter_notes *notes, platter_note_kind kind)
{
    for (size_t i = 0; i < notes->lines.count; i++)
        if (notes->lines.items[i].kind == kind)
            say(terminal, "", notes->lines.items[i].text, "\n");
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

static bool confirm_losses(const cli_target *target, bool lists_actions, const platter_notes *notes,
                           platter_error *error)
{
    char heading[sizeof(platter_phrase) + 100];
    snprintf(heading, sizeof heading, _("This destroys the following on %s:"),
             platter_disk_title(target->job.disk).text);
    FILE *terminal = open_terminal(), *out = terminal != NULL ? terminal : stderr;
    if (lists_actions)
        say_all(out, notes, PLATTER_NOTE_ACTION);
    say_all(out, notes, PLATTER_NOTE_FACT);
    if (target->hints_first)
        say_all(out, notes, PLATTER_NOTE_HINT);
    if (platter_notes_count(notes, PLATTER_NOTE_LOSS) > 0)
        say(out, "", heading, "\n");
    for (size_t i = 0; i < notes->lines.count; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_LOSS)
            say(out, "  - ", notes->lines.items[i].text, "\n");
    return terminal != NULL
               ? hears_yes(terminal, error)
               : platter_fail(error, _("there is no terminal to ask on; add --yes to go ahead"));
}

/* --yes agrees to the loss of what is on the disk, not to the loss of the way back. */
static bool confirm_no_undo(const cli_target *target, const platter_notes *notes,
                            platter_error *error)
{
    if (target->call->as_mkfs_fat) {
        cli_tell(_("platter: %s: warning: %s"), target->job.name, error->message);
        return true;
    }
    FILE *terminal = target->job.assumes_yes ? NULL : open_terminal();
    if (terminal == NULL) {
        platter_error_advise(error, _("add --no-undo to write without one"));
        return false;
    }
    cli_fail(target->job.name, error);
    for (size_t i = 0; i < notes->lines.count; i++)
        say(terminal, "", notes->lines.items[i].text, "\n");
    return hears_yes(terminal, error);
}

static bool confirm_unmounting(const platter_notes *mounts, platter_error *error)
{
    FILE *terminal = open_terminal();
    if (terminal == NULL)
        return false;
    for (size_t i = 0; i < mounts->lines.count; i++)
        say(terminal, "", mounts->lines.items[i].text, "\n");
    say(terminal, "", _("platter can unmount that first."), " ");
    return hears_yes(terminal, error);
}

static void tell_new_warnings(cli_target *target)
{
    cli_end_progress();
    cli_tell_warnings(target->job.name, &target->job.notes, target->told);
    target->told = target->job.notes.lines.count;
}

bool cli_confirm(void *context, platter_question question, bool needs_answer,
                 const platter_notes *notes, platter_error *error)
{
    cli_target *target = context;
    tell_new_warnings(target);
    if (question == PLATTER_ASK_UNMOUNT)
        return confirm_unmounting(notes, error);
    for (size_t i = 0; question == PLATTER_ASK_UNMOUNTED && i < notes->lines.count; i++)
        cli_tell("%s", notes->lines.items[i].text);
    if (question == PLATTER_ASK_NO_UNDO)
        return confirm_no_undo(target, notes, error);
    FILE *terminal = question == PLATTER_ASK_DOUBT ? open_terminal() : NULL;
    if (terminal != NULL)
        return hears_yes(terminal, error);
    if (needs_answer && !confirm_losses(target,
                                        target->lists_actions || question == PLATTER_ASK_REST ||
                                            question == PLATTER_ASK_HOUSEKEEPING,
                                        notes, error))
        return false;
    if (question == PLATTER_ASK_CHANGE)
        cli_trap_signals();
    return true;
}

bool cli_target_plan(cli_target *target, platter_request *request)
{
    request->number = target->partition;
    request->dos_path = target->call->values[OPT_DOS];
    request->makes_room = cli_has(target->call, OPT_MAKE_ROOM);
    const bool ok = platter_job_plan(&target->job, request, &target->error);
    cli_end_progress();
    /* The map is for before the long wait. */
    if (ok && request->makes_room && !cli_has(target->call, OPT_JSON)) {
        say_all(stdout, &target->job.notes, PLATTER_NOTE_FACT);
        fflush(stdout);
    }
    return ok;
}

bool cli_target_commit(cli_target *target)
{
    const cli_call *call = target->call;
    const platter_notes *notes = &target->job.notes;
    const bool dry_run = target->job.dry_run, quiet = target->is_quiet,
               verbose = dry_run || cli_has(call, OPT_VERBOSE);
    if (!platter_job_commit(&target->job, &target->error))
        return false;
    tell_new_warnings(target);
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
    for (size_t i = 0; i < notes->lines.count && (!dry_run || target->hints_first) && !quiet; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_HINT)
            cli_print("%s", notes->lines.items[i].text);
    if (dry_run)
        cli_print(_("%s: dry run, so nothing was written"), target->job.name);
    else if (!quiet)
        cli_print(_("%s: done"), target->job.name);
    return true;
}
