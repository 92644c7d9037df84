/* A test's result in words. */
#include "base/common.h"
#include "job/card/round.h"

static void describe_fault(const platter_card_test *test, platter_notes *notes)
{
    const platter_word size = platter_size_format(test->size_bytes),
                       real = platter_size_format(test->real_bytes);
    if (test->real_bytes == 0)
        platter_notes_add(
            notes, PLATTER_NOTE_LOSS,
            _("It is fake or worn out: it says %s, and did not keep even its first MiB."),
            size.text);
    else if (test->real_bytes < test->size_bytes)
        platter_notes_add(
            notes, PLATTER_NOTE_LOSS,
            _("It is fake or worn out: it says %s, and its real size is at most %s (%ju bytes)."),
            size.text, real.text, test->real_bytes);
    platter_notes_add(
        notes, test->real_bytes < test->size_bytes ? PLATTER_NOTE_HINT : PLATTER_NOTE_LOSS, "%s",
        test->fault == PLATTER_CARD_WRAPS
            ? _("What is written beyond that lands on what is before it.")
        : test->fault == PLATTER_CARD_DROPS
            ? _("Some or all of what is written beyond that is lost.")
            : _("Part of it cannot be read, so the test was not finished."));
    platter_notes_add(notes, PLATTER_NOTE_HINT,
                      _("Copy your files off it; some may be damaged already."));
}

void platter_card_describe(const platter_card_test *test, platter_notes *notes)
{
    const platter_word size = platter_size_format(test->size_bytes);
    if (test->fault != PLATTER_CARD_SOUND)
        describe_fault(test, notes);
    else
        platter_notes_add(
            notes, PLATTER_NOTE_HINT,
            test->is_full
                ? _("It is as large as it says, %s: every block kept what was written.")
                : _("It is as large as it says, %s: every block that was tried kept what was written."),
            size.text);
    if (test->write_rate != 0)
        platter_notes_add(notes, PLATTER_NOTE_HINT, _("It reads %s/s and writes %s/s."),
                          platter_size_format(test->read_rate).text,
                          platter_size_format(test->write_rate).text);
    if (test->fault == PLATTER_CARD_SOUND && !test->is_full)
        platter_notes_add(notes, PLATTER_NOTE_HINT,
                          _("Not ruled out: bad blocks between those tried, which --full finds."));
    if (test->fault == PLATTER_CARD_SOUND)
        platter_notes_add(
            notes, PLATTER_NOTE_HINT,
            _("Not ruled out: a cache of more than %s or as large as what is missing, a wrap at no whole MiB, and data that fades."),
            platter_size_format(test->cache_bytes).text);
}
