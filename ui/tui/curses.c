/* The terminal, by ncurses. No other file knows of it. */
#define NCURSES_WIDECHAR 1
#include <curses.h>
#include <langinfo.h>
#include <poll.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "tui/terminal.h"

static volatile sig_atomic_t ending_signal;
static SCREEN *screen;
static const tui_terminal *own;
static bool is_typing, is_pasting;
static attr_t attributes[STYLE_COUNT];
static short pairs[STYLE_COUNT];

/* Asks the terminal to bracket pasted text. One that cannot ignores this. */
static void mark_pastes(bool on)
{
    (void)platter_io_write(STDOUT_FILENO, PLATTER_IO_STREAM, on ? "\033[?2004h" : "\033[?2004l", 8);
}

/* endwin() is not safe in a handler, but there is nothing left to lose. */
static void restore_and_die(int number)
{
    /* NOLINTBEGIN(bugprone-signal-handler,cert-sig30-c) */
    endwin();
    mark_pastes(false);
    /* NOLINTEND(bugprone-signal-handler,cert-sig30-c) */
    signal(number, SIG_DFL);
    raise(number);
}

/* The program ends by itself at the next key or progress report. If it is busy planning and gets to
 * neither, the alarm ends it. */
static void note_signal(int number)
{
    if (number == SIGALRM && ending_signal != 0 && (own == NULL || !own->shielded))
        restore_and_die(ending_signal);
    if (ending_signal == 0)
        ending_signal = number;
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 500000}, NULL);
}

static void catch_signals(void)
{
    static const int ending[] = {SIGINT,  SIGTERM, SIGHUP,  SIGQUIT,
                                 SIGPIPE, SIGALRM, SIGUSR1, SIGUSR2},
                     fatal[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};
    for (size_t i = 0; i < COUNT_OF(ending); i++)
        sigaction(ending[i], &(struct sigaction){.sa_handler = note_signal}, NULL);
    for (size_t i = 0; i < COUNT_OF(fatal); i++)
        sigaction(fatal[i],
                  &(struct sigaction){.sa_handler = restore_and_die, .sa_flags = (int)SA_RESETHAND},
                  NULL);
}

/* Colours go on the terminal's own background, and are those that read well on light and dark. */
static void choose_styles(bool colour)
{
    static const struct {
        attr_t attribute;
        short colour;
    } styles[STYLE_MAP] = {
        [STYLE_PLAIN] = {A_NORMAL, -1},       [STYLE_STRONG] = {A_BOLD, -1},
        [STYLE_SELECTED] = {A_REVERSE, -1},   [STYLE_INPUT] = {A_UNDERLINE, -1},
        [STYLE_DANGER] = {A_BOLD, COLOR_RED}, [STYLE_WARNING] = {A_BOLD, COLOR_MAGENTA},
        [STYLE_FREE] = {A_NORMAL, -1},
    };
    /* The map's labels are black on a ground of their own: of 8 colours, and light and shaded of
     * 256. */
    static const short grounds[MAP_STYLES][3] = {
        {COLOR_WHITE, 252, 248}, {COLOR_GREEN, 194, 150},  {COLOR_GREEN, 157, 114},
        {COLOR_CYAN, 159, 80},   {COLOR_YELLOW, 229, 221}, {COLOR_MAGENTA, 225, 218},
        {COLOR_WHITE, 153, 111}, {COLOR_WHITE, 224, 216}};
    colour = colour && has_colors() && start_color() == OK && use_default_colors() == OK;
    for (int style = 0; style < STYLE_MAP; style++) {
        attributes[style] = styles[style].attribute;
        if (colour && styles[style].colour >= 0 &&
            init_pair((short)style, styles[style].colour, -1) == OK)
            pairs[style] = (short)style;
    }
    for (int style = STYLE_MAP; style < STYLE_COUNT; style++) {
        const bool rich = COLORS >= 256 && COLORS < 0x1000000;
        if (colour && init_pair((short)style, rich ? 16 : COLOR_BLACK,
                                grounds[(style - STYLE_MAP) % MAP_STYLES]
                                       [rich ? 1 + (style >= STYLE_SHADED) : 0]) == OK)
            pairs[style] = (short)style;
        else
            attributes[style] = A_REVERSE;
        /* Without a darker ground, this shows the shading under a label. */
        if (style >= STYLE_SHADED && !(colour && rich))
            attributes[style] |= A_UNDERLINE;
    }
}

static void erase_all(tui_terminal *self)
{
    erase();
    getmaxyx(stdscr, self->rows, self->columns);
}

static void put(tui_terminal *self, int y, int x, tui_style style, uint32_t character)
{
    (void)self;
    /* A combining mark shares the cell of the character before it. */
    static struct {
        wchar_t text[CCHARW_MAX + 1];
        size_t length;
        int x;
    } cell;
    if (wcwidth((wchar_t)character) != 0) {
        cell.length = 0;
        cell.x = x;
    }
    if (cell.length < CCHARW_MAX)
        cell.text[cell.length++] = (wchar_t)character;
    cell.text[cell.length] = 0;
    cchar_t whole;
    if (setcchar(&whole, cell.text, attributes[style], pairs[style], NULL) == OK)
        mvadd_wch(y, cell.x, &whole);
}

static void show(tui_terminal *self, int cursor_y, int cursor_x)
{
    is_typing = cursor_y >= 0;
    curs_set(is_typing);
    move(cursor_y >= 0 ? cursor_y : self->rows - 1, cursor_y >= 0 ? cursor_x : self->columns - 1);
    refresh();
    mark_pastes(true); /* again, since a shell may have had the terminal meanwhile */
}

static tui_event read_mouse(void)
{
    MEVENT mouse;
    if (getmouse(&mouse) != OK)
        return (tui_event){0};
    return (tui_event){mouse.bstate & BUTTON4_PRESSED   ? TUI_UP
                       : mouse.bstate & BUTTON5_PRESSED ? TUI_DOWN
                       : mouse.bstate & BUTTON1_PRESSED ? TUI_CLICK
                                                        : TUI_NO_KEY,
                       mouse.y, mouse.x};
}

static tui_event translate(int kind, wint_t code)
{
    static const struct {
        wint_t code;
        uint32_t key;
    } keys[] = {
        {KEY_UP, TUI_UP},
        {KEY_DOWN, TUI_DOWN},
        {KEY_LEFT, TUI_LEFT},
        {KEY_RIGHT, TUI_RIGHT},
        {KEY_HOME, TUI_HOME},
        {KEY_END, TUI_END},
        {KEY_PPAGE, TUI_PAGE_UP},
        {KEY_NPAGE, TUI_PAGE_DOWN},
        {KEY_BACKSPACE, TUI_BACKSPACE},
        {KEY_DC, TUI_DELETE},
        {KEY_BTAB, TUI_BACK_TAB},
        {KEY_ENTER, TUI_ENTER},
        {KEY_RESIZE, TUI_RESIZE},
        {KEY_F(1), '?'},
    };
    if (kind == OK && code == TUI_CONTROL('L')) {
        clearok(curscr, TRUE);
        return (tui_event){.key = TUI_RESIZE};
    }
    if (kind == OK)
        return (tui_event){.key = code == '\r'                  ? TUI_ENTER
                                  : code == 127 || code == '\b' ? TUI_BACKSPACE
                                                                : (uint32_t)code};
    for (size_t i = 0; kind == KEY_CODE_YES && i < COUNT_OF(keys); i++)
        if (keys[i].code == code)
            return (tui_event){.key = keys[i].key};
    return kind == KEY_CODE_YES && code == KEY_MOUSE ? read_mouse() : (tui_event){0};
}

/* A string for the terminal's own use ends with a bell, or with Esc and a backslash. */
static void drop_string(void)
{
    for (int byte, before = 0;
         (byte = getch()) != ERR && byte != '\a' && !(before == TUI_ESCAPE && byte == '\\');)
        before = byte;
}

/* A click in the oldest form: three bytes, for the button and the place. */
static tui_event read_old_click(void)
{
    const int button = getch() - ' ', x = getch() - '!', y = getch() - '!';
    return (tui_event){button == 0    ? TUI_CLICK
                       : button == 64 ? TUI_UP
                       : button == 65 ? TUI_DOWN
                                      : TUI_NO_KEY,
                       y, x};
}

/* A sequence that terminfo does not list would arrive as Esc and letters, and Ctrl-Left would
 * then delete a partition. So it is read to its end, and dropped unless it is a common one. */
static tui_event read_after_escape(void)
{
    static const struct {
        const char *text;
        uint32_t key;
    } common[] = {
        {"A", TUI_UP},   {"B", TUI_DOWN},     {"C", TUI_RIGHT},      {"D", TUI_LEFT},
        {"H", TUI_HOME}, {"F", TUI_END},      {"1~", TUI_HOME},      {"3~", TUI_DELETE},
        {"4~", TUI_END}, {"5~", TUI_PAGE_UP}, {"6~", TUI_PAGE_DOWN}, {"Z", TUI_BACK_TAB},
    };
    char text[32] = "", *end;
    timeout(0);
    int byte = getch();
    /* From readline habit, Alt-Backspace and Alt-d must not leave a field and delete a partition.
     */
    if (is_typing && (byte == 127 || byte == KEY_BACKSPACE || byte == 'd'))
        return (tui_event){.key = byte == 'd' ? TUI_NO_KEY : TUI_CONTROL('W')};
    timeout(50);
    if (byte > 0 && byte < 0x80 && strchr("]P_^X", byte) != NULL) {
        drop_string();
        return (tui_event){0};
    }
    if (byte == 'N' || (byte > ' ' && byte < '0')) {
        while ((byte = getch()) >= ' ' && byte < '0')
            ;
        return (tui_event){0};
    }
    if (byte != '[' && byte != 'O') {
        if (byte != ERR)
            ungetch(byte);
        return (tui_event){.key = TUI_ESCAPE};
    }
    const bool is_control = byte == '[';
    for (size_t length = 0; (byte = getch()) != ERR;) {
        if (length + 1 < sizeof text)
            text[length++] = (char)byte;
        if (byte >= '@' && byte != '[')
            break;
    }
    if (is_control && strcmp(text, "M") == 0)
        return read_old_click();
    if (strcmp(text, "200~") == 0 || strcmp(text, "201~") == 0)
        is_pasting = text[2] == '0';
    for (size_t i = 0; i < COUNT_OF(common); i++)
        if (strcmp(text, common[i].text) == 0)
            return (tui_event){.key = common[i].key};
    if (strncmp(text, "<0;", 3) != 0 || byte != 'M')
        return (tui_event){0};
    const int x = (int)strtol(text + 3, &end, 10) - 1; /* a click, in xterm's newer form */
    return (tui_event){TUI_CLICK, (int)strtol(end + 1, NULL, 10) - 1, x};
}

static tui_event next(tui_terminal *self, bool wait)
{
    tui_event event = {0};
    do {
        wint_t code = 0;
        struct pollfd input = {.fd = STDIN_FILENO};
        if (poll(&input, 1, 0) > 0 && ending_signal == 0)
            ending_signal = SIGHUP;
        if (ending_signal != 0)
            return (tui_event){.key = TUI_HANG_UP};
        /* Waking now and then catches a signal that came just before the read. */
        timeout(wait ? 250 : 0);
        const int kind = get_wch(&code);
        event = kind == OK && code == TUI_ESCAPE ? read_after_escape() : translate(kind, code);
        /* What is pasted is text for a field, or nothing. A paste that never ends does so at a
         * pause. */
        if (is_pasting && (!is_typing || event.key < ' ' || event.key >= TUI_UP))
            event.key = TUI_NO_KEY;
        is_pasting &= kind != ERR || !wait;
        if (kind == ERR && wait && self->restless)
            event.key = TUI_RESIZE;
    } while (wait && event.key == TUI_NO_KEY);
    return event;
}

bool tui_curses_open(tui_terminal *terminal, bool colour)
{
    const char *name = getenv("TERM");
    /* Ours go first, so ncurses adds only its handlers for Ctrl-Z and resizing. */
    catch_signals();
    screen = newterm(NULL, stdout, stdin);
    if (screen == NULL)
        return false;
    if (tigetstr("cup") == NULL) {
        tui_curses_close();
        return false;
    }
    cbreak();
    noecho();
    keypad(stdscr, TRUE);
    if (getenv("ESCDELAY") == NULL)
        set_escdelay(50);
    mouseinterval(0);
    mousemask(BUTTON1_PRESSED | BUTTON1_RELEASED | BUTTON4_PRESSED | BUTTON5_PRESSED, NULL);
    choose_styles(colour);
    *terminal = (tui_terminal){LINES,
                               COLS,
                               strcmp(nl_langinfo(CODESET), "UTF-8") == 0 &&
                                   (name == NULL || strncmp(name, "vt", 2) != 0),
                               erase_all,
                               put,
                               show,
                               next,
                               false,
                               false};
    own = terminal;
    return true;
}

int tui_curses_close(void)
{
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);
    own = NULL;
    endwin();
    mark_pastes(false);
    delscreen(screen);
    return ending_signal;
}
