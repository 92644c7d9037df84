"""platter test, on true cards and on fakes."""

import json
import os
import pathlib

from harness import KIB, MIB, PLATTER, digest, make_tree, noise, write_at
from terminal import Terminal
from test_media import FILES, Cards


class Testing(Cards, Terminal):
    def random_card(self, size=40 * MIB + 3072):
        pathlib.Path("card.img").write_bytes(noise(size))
        return digest("card.img")

    def verdict(self, faults, *options, status=4):
        before = digest("card.img")
        report = json.loads(self.card(faults, "test", "--json", *options, status=status))
        self.assertTrue(digest("card.img") == before and not list(pathlib.Path(".").rglob("*.undo")), faults)
        return report["result"], report["real_bytes"]

    def test_a_true_card_passes_and_is_told_what_is_not_ruled_out(self):
        self.random_card(), make_tree("files", FILES)
        self.platter("create", "card.img", "--from", "files", "--no-undo")
        size = os.path.getsize("card.img")
        self.assertEqual([self.verdict("", status=0), self.verdict("", "--full", status=0)], [("sound", size)] * 2)
        self.assertGreater(self.io["write_bytes"], 2 * size)
        self.assertRegex(self.card("", "test"), r"(?s)as large as it says.*reads \d.*/s and writes \d.*Not ruled out.*cache of more than 10 MiB")

    def test_a_wrap_is_found_at_any_whole_mebibyte_also_behind_a_cache(self):
        self.random_card(40 * MIB)
        for real, cache in ((1, 0), (7, 10), (10, 0), (17, 3), (26, 10), (27, 0), (31, 10), (39, 10)):
            self.assertEqual(self.verdict(f"--wrap {real * MIB} --cache {cache * MIB}"), ("wraps", real * MIB), (real, cache))

    def test_dropped_writes_are_found_also_behind_a_cache_or_a_wrap(self):
        self.random_card()
        for real, more in ((MIB, ""), (13 * MIB + 8 * KIB, f"--cache {10 * MIB}"), (30 * MIB, f"--cache {10 * MIB}"), (37 * MIB, f"--cache {MIB}"), (40 * MIB, ""), (5 * MIB, f"--wrap {16 * MIB}")):
            if "cache" in more:
                os.truncate("card.img", 40 * MIB)
            self.assertEqual(self.verdict(f"--drop {real} {more}")[1], real // MIB * MIB, more)
            os.truncate("card.img", 40 * MIB + 3072)

    def test_64_gigabytes_take_under_a_minute_on_the_stick(self):
        self.blank(64 * 10 ** 9, "card.img")
        self.assertEqual(self.verdict(f"--drop {7777 * MIB}"), ("drops", 7777 * MIB))
        self.assertLess(self.io["seconds"], 60)

    def test_a_small_disk_is_tested_whole(self):
        self.random_card(1440 * KIB)
        self.assertEqual([self.verdict("", status=0), self.verdict(f"--drop {MIB + 8 * KIB}"), self.verdict(f"--wrap {MIB}")],
                         [("sound", 1440 * KIB), ("drops", MIB), ("wraps", MIB)])

    def test_a_bad_sector_is_not_overwritten(self):
        self.random_card()
        self.assertEqual(self.verdict(f"--bad {3 * MIB + 512}", "--full")[0], "unreadable")
        self.assertIn("sector 6145 cannot be read", self.stderr)

    def test_old_bytes_that_a_card_does_not_take_back_stay_in_the_record(self):
        before = self.random_card(MIB)
        self.card(f"--lock-after {MIB + 8 * KIB}", "test", status=1)
        self.assertIn("did not take its old bytes back", self.stderr)
        self.card("", "undo")
        self.assertEqual(digest("card.img"), before)

    def test_after_a_cut_the_files_are_there_or_undo_brings_them_back(self):
        for is_full in (False, True):
            for written in (32 * KIB, 20 * MIB + 60 * KIB):
                self.random_card(40 * MIB), make_tree("files", dict(FILES, big=noise(29 * MIB)) if is_full else FILES)
                self.platter("create", "card.img", "--from", "files", "--no-undo")
                before = digest("card.img")
                self.card(f"--die-after {written}", "test", status=1)
                if "a test of it was cut off" not in self.platter("show", "card.img") + self.stderr:
                    self.assertTrue(not is_full and self.mcopy_out("card.img@@1M") == FILES)
                self.card("", "undo")
                self.assertEqual(digest("card.img"), before)

    def test_free_space_is_used_where_there_is_some_so_a_cut_costs_nothing(self):
        self.blank(600 * MIB, "card.img"), make_tree("files", FILES)
        self.platter("create", "card.img", "--from", "files", "--no-undo", "--fs", "exfat")
        self.platter("put", "card.img", "files/f0", "/later")
        self.card(f"--die-after {2 * MIB}", "test", status=1)
        self.assertEqual((self.fsck("card.img"), self.platter("get", "card.img", "/f3", "-") and self.stdout), ("exfat", FILES["f3"]))
        write_at("card.img", MIB - 512, b"a boot loader that came later")
        self.card("", "undo", status=1)

    def test_an_interruption_waits_until_the_old_bytes_have_left_a_fakes_cache(self):
        before = self.random_card(40 * MIB)
        for faults in ("", f"--drop {13 * MIB} --cache {4 * MIB}"):
            self.on_card(faults, "strace", "-o", "/dev/null", "-e", "inject=pwrite64:signal=INT:when=30", PLATTER, "test", "{}", status=1)
            self.assertTrue("interrupted; nothing was changed" in self.stderr and digest("card.img") == before, self.stderr)

    def test_the_editor_has_it(self):
        before = self.filled()
        self.start("card.img")
        self.see("FAT")
        self.press("5 Enter", "put their old bytes back", "Type yes")
        self.press("yes Enter", "as large as it says", "Not ruled out")
        self.press("x", "FAT16", gone="Not ruled out")
        self.assertEqual(digest("card.img"), before)
