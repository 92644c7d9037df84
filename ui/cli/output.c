#include "cli/output.h"

#include <langinfo.h>
#include <limits.h>
#include <stdarg.h>
#include <wchar.h>

#include "base/common.h"
#include "cli/command.h"
#include "platter/base/text.h"

/* The C locale says nothing about the terminal, and scripts that run in it want names whole. */
static bool passes_utf8(void)
{
    const char *codeset = nl_langinfo(CODESET);
    return strcmp(codeset, "UTF-8") == 0 || strcmp(codeset, "ANSI_X3.4-1968") == 0 ||
           strcmp(codeset, "ASCII") == 0;
}

void cli_put_text(const char *text, FILE *stream)
{
    const bool utf8 = passes_utf8();
    while (*text != '\0') {
        const char *start = text;
        const uint32_t character = platter_text_next(&text);
        char bytes[MB_LEN_MAX];
        const int length = utf8 ? 0 : wctomb(bytes, (wchar_t)character);
        if (platter_text_is_control(character) || length < 0) {
            while (start < text)
                fprintf(stream, "\\x%02x", (unsigned char)*start++);
        } else {
            fwrite(utf8 ? start : bytes, 1, utf8 ? (size_t)(text - start) : (size_t)length, stream);
        }
    }
}

static void put_line(FILE *stream, const char *format, va_list arguments) PLATTER_PRINTF(2, 0);
static void put_line(FILE *stream, const char *format, va_list arguments)
{
    char *line = NULL;
    const bool made = vasprintf(&line, format, arguments) >= 0;
    cli_put_text(made ? line : _("out of memory"), stream);
    fputc('\n', stream);
    if (made)
        free(line);
}

void cli_print(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    put_line(stdout, format, arguments);
    va_end(arguments);
}

void cli_tell(const char *format, ...)
{
    va_list arguments;
    fflush(stdout);
    va_start(arguments, format);
    put_line(stderr, format, arguments);
    va_end(arguments);
}

int cli_text_width(const char *text)
{
    int width = 0;
    while (*text != '\0') {
        const char *start = text;
        const uint32_t character = platter_text_next(&text);
        const int columns = wcwidth((wchar_t)character);
        width += platter_text_is_control(character) ? 4 * (int)(text - start)
                 : columns < 0                      ? 1
                                                    : columns;
    }
    return width;
}

void cli_print_cell(const char *text, int columns)
{
    const int padding = MAX(0, abs(columns) - cli_text_width(text));
    printf("%*s", columns > 0 ? padding : 0, "");
    cli_put_text(text, stdout);
    printf("%*s", columns < 0 ? padding : 0, "");
}

void cli_tell_warnings(const char *subject, const platter_notes *notes, size_t first)
{
    for (size_t i = first; i < notes->lines.count; i++)
        if (notes->lines.items[i].kind == PLATTER_NOTE_WARNING)
            cli_tell(_("platter: %s: warning: %s"), subject, notes->lines.items[i].text);
}

int cli_fail(const char *subject, const platter_error *error)
{
    cli_tell("platter: %s%s%s", subject != NULL ? subject : "", subject != NULL ? ": " : "",
             error->message);
    return EXIT_FAILED;
}

int cli_misuse(const char *command, const platter_error *error)
{
    cli_fail(NULL, error);
    cli_tell(_("See 'platter %s%s--help'."), command, *command != '\0' ? " " : "");
    return EXIT_USAGE;
}
