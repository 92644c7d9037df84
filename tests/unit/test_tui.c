/* The TUI without ncurses: keys in, drafts and disks out. */
#include <fcntl.h>
#include <locale.h>
#include <sys/stat.h>
#include <unistd.h>

#include "platter/base/io.h"
#include "support.h"
#include "tui/actions.h"

enum { IMAGE_BYTES = 12 << 20 };

static tui_session session;
static tui_terminal terminal;
static const char *script; /* keys to type first */
static size_t random_keys; /* then so many random ones */
static bool may_say_yes, in_browser;

static void erase_all(tui_terminal *self)
{
    (void)self;
    in_browser = false;
}

static void put(tui_terminal *self, int y, int x, tui_style style, uint32_t character)
{
    assert_true(y >= 0 && y < self->rows && x >= 0 && x < self->columns && style < STYLE_COUNT &&
                !platter_text_is_control(character));
}

static void show(tui_terminal *self, int cursor_y, int cursor_x)
{
    (void)self;
    (void)cursor_y;
    (void)cursor_x;
    for (size_t i = 0; i < session.view.spot_count; i++)
        in_browser |= session.view.spots[i].id == TUI_SPOT_KEY + 'c';
}

static tui_event random_event(tui_terminal *self)
{
    /* No slash or dot, so that whatever it saves stays in the scratch folder; no s after ye. */
    static const char letters[] =
        "nnnbdrr>>=tafffooogcuzyWWWZlivxmhpjk\n\n\n\n\n\n\n\t\t\x1b\x1b\x1b 0123456789MK%";
    static const char *const words[] = {"1M\n",  "tree",   "\x1b\x1b\x1b\x1b/\n\x1b",
                                        "yes\n", "Wyes\n", "s"};
    const uint64_t kind = random_below(100);
    if (kind < 1) {
        self->rows = 15 + (int)random_below(50);
        self->columns = random_below(4) == 0 ? (int)random_below(70) : 60 + (int)random_below(150);
        return (tui_event){.key = TUI_RESIZE};
    }
    if (kind < 6)
        return (tui_event){TUI_CLICK, (int)random_below(24), (int)random_below(80)};
    if (kind < 12)
        script = words[random_below(may_say_yes ? COUNT_OF(words) : 3)];
    /* The browser must stay in the scratch folder too. */
    const uint32_t special = TUI_UP + (uint32_t)random_below(TUI_CLICK - TUI_UP);
    if (kind < 40 && !(in_browser && (special == TUI_LEFT || special == TUI_BACKSPACE)))
        return (tui_event){.key = special};
    return (tui_event){.key = kind == 40 ? 0x6F22
                                         : (uint8_t)letters[random_below(sizeof letters - 1)]};
}

static tui_event next(tui_terminal *self, bool wait)
{
    if (!wait)
        return (tui_event){0};
    if (*script != '\0')
        return (tui_event){.key = platter_text_next(&script)};
    return random_keys > 0 && random_keys-- > 0 ? random_event(self)
                                                : (tui_event){.key = TUI_HANG_UP};
}

static void open_image(const char *layout)
{
    static uint8_t old[IMAGE_BYTES];
    static platter_undo_store store;
    const int fd = open("disk.img", O_CREAT | O_WRONLY | O_CLOEXEC, 0600);
    assert_true(platter_io_write(fd, 0, fill_old(old, sizeof old), sizeof old) && close(fd) == 0);
    terminal = (tui_terminal){24, 80, true, erase_all, put, show, next, false, false};
    store = scratch_store();
    session = (tui_session){
        .view.terminal = &terminal,
        .job = {.settings = settings, .opening.mode = PLATTER_OPEN_WRITE, .store = &store}};
    assert_ok(tui_session_open(&session, "disk.img", &error));
    if (layout != NULL)
        apply_script(session.job.disk, layout);
    assert_ok(tui_session_open(&session, "disk.img", &error));
}

static const platter_table *type_keys(const char *keys)
{
    script = keys;
    session.view.hung_up = session.done = false;
    tui_run(&session, false);
    return session.job.table;
}

static void edits_undo_and_redo_without_limit(void **state)
{
    (void)state;
    open_image(NULL);
    assert_int_equal(type_keys("\nn4M\njn50%\n")->count, 2);
    assert_int_equal(type_keys("")->partitions[1].sector_count, IMAGE_BYTES / 2 / 512);
    for (int i = 0; i < 301; i++)
        type_keys("b");
    assert_true(type_keys("")->partitions[1].bootable);
    while (session.job.pending > 1)
        type_keys("z");
    assert_int_equal(type_keys("")->count, 0);
    assert_int_equal(type_keys("yy")->count, 2);
    assert_int_equal(type_keys("dy")->count, 1);
    assert_true(platter_survey_is_blank(session.job.survey));
    assert_ok(tui_session_close(&session, &error));
}

static void resize_stops_at_the_file_system(void **state)
{
    (void)state;
    open_image("size=4M, fs=fat12");
    assert_int_equal(type_keys("r8K\n\x1b")->partitions[0].sector_count, 8192);
    assert_int_equal(type_keys("r3M\n")->partitions[0].sector_count, 6144);
    assert_int_equal(type_keys("r6M\n")->partitions[0].sector_count, 12288);
    assert_int_equal(type_keys("r4M\n")->partitions[0].sector_count, 8192);
    assert_int_equal(type_keys("f\nr2M\n")->partitions[0].sector_count, 4096);
    assert_int_equal(type_keys("t6\n")->partitions[0].type.code, 6);
    assert_int_equal(type_keys("t0x9b\n")->partitions[0].type.code, 0x9B);
    assert_ok(tui_session_close(&session, &error));
}

static void random_keys_never_crash_and_never_write_without_yes(void **state)
{
    static const char *const layouts[] = {NULL,
                                          "size=2M, from=tree\n,,E\nsize=2M, fs=exfat, from=tree",
                                          "label: gpt\nsize=3M, from=tree"};
    (void)state;
    write_pattern("tree/漢字 folder/file.bin", 3000, 1);
    for (uint64_t seed = 0; seed < 18; seed++) {
        size_t length;
        seed_random(seed);
        open_image(layouts[seed % COUNT_OF(layouts)]);
        uint8_t *before = must(platter_io_load("disk.img", IMAGE_BYTES, &length, &error));
        may_say_yes = seed >= 9;
        terminal.unicode = seed % 2;
        for (random_keys = 2500; random_keys > 0;)
            type_keys("");
        uint8_t *after = must(platter_io_load("disk.img", IMAGE_BYTES, &length, &error));
        if (!may_say_yes)
            assert_int_equal(memcmp(before, after, IMAGE_BYTES), 0);
        else
            assert_true(session.job.survey->damage.lines.count == 0);
        free(before);
        free(after);
        assert_ok(tui_session_close(&session, &error));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(edits_undo_and_redo_without_limit),
        cmocka_unit_test(resize_stops_at_the_file_system),
        cmocka_unit_test(random_keys_never_crash_and_never_write_without_yes)};
    setlocale(LC_CTYPE, "C.UTF-8");
    return RUN(tests);
}
