/* Chooses the command, and sees that its output arrives. */
#include <fcntl.h>
#include <limits.h>
#include <locale.h>
#include <signal.h>
#include <unistd.h>

#include "base/common.h"
#include "cli/command.h"
#include "cli/output.h"
#include "platter/base/text.h"

/* The catalogues are looked for from where the program is, so that an installation can be moved
 * and the build folder works too. */
static void find_translations(void)
{
    static const char *const places[] = {"locale", "../share/locale"};
    char program[PATH_MAX] = "", folder[PATH_MAX + 32];
    const char *slash =
        readlink("/proc/self/exe", program, sizeof program - 1) > 0 ? strrchr(program, '/') : NULL;
    setlocale(LC_ALL, "");
    bindtextdomain("platter", PLATTER_LOCALEDIR);
    bind_textdomain_codeset("platter", "UTF-8");
    bind_textdomain_codeset("libc", "UTF-8");
    for (size_t i = 0; slash != NULL && i < COUNT_OF(places); i++) {
        snprintf(folder, sizeof folder, "%.*s/%s", (int)(slash - program), program, places[i]);
        if (access(folder, F_OK) == 0) {
            bindtextdomain("platter", folder);
            break;
        }
    }
}

/* With one of these closed, a disk could be opened in its place and receive our messages. */
static bool hold_standard_streams(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd)
            return false;
    return true;
}

static bool is_mkfs_name(const char *program)
{
    const char *name = platter_text_last_name(program);
    return strcmp(name, "mkfs.fat") == 0 || strcmp(name, "mkfs.vfat") == 0 ||
           strcmp(name, "mkfs.msdos") == 0 || strcmp(name, "mkdosfs") == 0;
}

/* A first word that is no command is the disk for the TUI, unless it looks like a slip. */
static bool check_first_word(int argc, char **argv, platter_error *error)
{
    const char *word = argc > 1 ? argv[1] : "-";
    for (int i = 2; i < argc && *word == '-'; i++)
        if (cli_find_command(argv[i]) != NULL)
            return platter_fail(error, _("the command comes first: platter %s %s ..."), argv[i],
                                word);
    if (*word == '-' || strpbrk(word, "./") != NULL || access(word, F_OK) == 0)
        return true;
    const cli_command *guess = cli_guess_command(word);
    if (guess != NULL)
        return platter_fail(error, _("'%s' is neither a command nor a disk; did you mean '%s'?"),
                            word, guess->name);
    return platter_fail(error, _("'%s' is neither a command nor a disk"), word);
}

static void print_version(void)
{
    puts("platter " PLATTER_VERSION);
    cli_print(_("Built with: %s"), PLATTER_LIBRARIES);
}

static int dispatch(int argc, char **argv)
{
    platter_error error;
    cli_call call = {.as_mkfs_fat = is_mkfs_name(argv[0])};
    if (!call.as_mkfs_fat && argc > 1 && strcmp(argv[1], "help") == 0) {
        cli_print_help(argc == 2                        ? NULL
                       : strcmp(argv[2], "editor") == 0 ? &cli_tui
                                                        : cli_find_command(argv[2]));
        return EXIT_DONE;
    }
    const cli_command *named = argc > 1 && !call.as_mkfs_fat ? cli_find_command(argv[1]) : NULL;
    const int skipped = named != NULL;
    call.command = call.as_mkfs_fat ? &cli_mkfs : named != NULL ? named : &cli_tui;
    if ((call.command == &cli_tui && !check_first_word(argc, argv, &error)) ||
        !cli_parse(argc - skipped, argv + skipped, &call, &error))
        return cli_misuse(call.command->name, &error);
    if (call.values[OPT_HELP] != NULL)
        cli_print_help(call.command != &cli_tui ? call.command : NULL);
    else if (call.values[OPT_VERSION] != NULL)
        print_version();
    else
        return call.command->run(&call);
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    if (argc < 1 || !hold_standard_streams())
        return EXIT_FAILED;
    find_translations();
    /* A file size limit must end in an error that tells the disk's state, not in a core dump. */
    signal(SIGXFSZ, SIG_IGN);
    /* If our parent left this ignored, the status of a program that we run would be lost. */
    signal(SIGCHLD, SIG_DFL);
    setvbuf(stderr, NULL, _IOLBF, 0);
    const int status = dispatch(argc, argv);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    platter_error error;
    platter_error_errno(&error, _("cannot write the output"));
    return cli_fail(NULL, &error);
}
