"""wipe, judged by wipefs and blkid."""

import os
import pathlib
import sys

from harness import GIB, MIB, PLATTER, ROOT, digest, make_tree, read_at
from terminal import Terminal
from test_media import FILES, Cards

SCRIPT = "size=10M, from=files\nsize=6M, fs=ext4\nsize=6M, fs=exfat\nsize=6M, fs=ntfs\n"


class Wiping(Cards, Terminal):
    def disk(self, label="dos"):
        make_tree("files", FILES)
        self.prepare("apply", "card.img", "--size", "40M", stdin=f"label: {label}\n" + (SCRIPT if label == "gpt" else SCRIPT.replace("ext4\n", "ext4\n,,E\n")))
        return digest("card.img"), [entry["start"] * 512 for entry in self.sfdisk("card.img")["partitions"]]

    def test_every_signature_goes_and_comes_back(self):
        for label in ("dos", "gpt"):
            before, starts = self.disk(label)
            self.refused("--yes", "wipe", "card.img")
            self.platter("wipe", "card.img", "-y")
            self.assertEqual(self.stderr, "")
            self.assertEqual((self.tool("wipefs", "card.img"), [self.blkid("card.img", start) for start in starts]), ("", [{}] * len(starts)))
            self.assertIn("no signature", self.platter("wipe", "card.img"))
            self.platter("undo", "card.img")
            self.assertEqual(digest("card.img"), before)

    def test_those_that_other_tools_made_go_too(self):
        for making in (["cp", "/usr/lib/ipxe/ipxe.iso"], ["mkswap"], ["mkudffs"], ["mkfs.fat", "-F32"]):
            self.tool(*making, self.used(40 * MIB, "card.img"))
            self.platter("wipe", "card.img", "-y")
            self.assertEqual(self.tool("wipefs", "card.img"), "", making)

    def test_one_partition_leaves_the_others(self):
        self.disk()
        before, table = read_at("card.img", 0, GIB), self.sfdisk("card.img")
        for options in ([], ["--all"]):
            self.platter("wipe", "card.img", "-p2", "-y", *options)
            after = read_at("card.img", 0, GIB)
            self.assertTrue(after[:11 * MIB] == before[:11 * MIB] and after[17 * MIB:] == before[17 * MIB:] and self.sfdisk("card.img") == table)
            self.assertEqual((self.blkid("card.img", 11 * MIB), after[11 * MIB:17 * MIB] == bytes(6 * MIB)), ({}, bool(options)))
        self.refused("partition", "wipe", "card.img", "-p3", "-y")

    def test_all_leaves_zeros_and_no_record_whatever_a_discard_does(self):
        for faults, most_written in (("--bad 1536 --bad 9000000", 41), ("--discard ignored", 41), ("--discard zeros", 1)):
            self.disk()
            self.card("", "label", "-p1", "SECRET")
            self.card(faults, "wipe", "--all", "-y")
            self.assertTrue("cannot be undone" in self.stderr and self.io["write_bytes"] < most_written * MIB, self.io)
            self.assertTrue(read_at("card.img", 0, GIB) == bytes(40 * MIB) and list(pathlib.Path("state").rglob("*.undo")) == [])

    def test_through_a_node_it_spares_the_logicals_and_deletes_the_whole_disks_records(self):
        self.disk()
        script = '"$0" flash $CARD other.img -y && ! "$0" wipe "$CARD"p3 -y && "$0" wipe "$CARD"p1 --all -y'
        os.rename("card.img", "other.img"), self.used(40 * MIB, "card.img")
        self.on_card("", "sh", "-c", script, PLATTER)
        self.assertTrue("extended" in self.stderr and len(self.sfdisk("card.img")["partitions"]) == 5 and self.record_bytes() == 0)

    def test_what_a_bad_ebr_hides_is_said_to_stay(self):
        _, starts = self.disk()
        self.card(f"--bad {starts[2]}", "wipe", "-y")
        self.assertIn("keep their signatures", self.stderr)

    def test_all_that_is_cut_off_leaves_no_signature(self):
        _, starts = self.disk("gpt")
        self.card(f"--die-after {4 * MIB}", "wipe", "--all", "-y", status=1)
        self.assertEqual((self.tool("wipefs", "card.img"), [self.blkid("card.img", start) for start in starts]), ("", [{}] * 4))

    def test_all_asks_even_of_a_disk_that_shows_nothing(self):
        self.refused("--yes", "wipe", self.used(MIB + 300, "card.img"), "--all")
        self.platter("wipe", "card.img", "--all", "-y")
        self.assertTrue(read_at("card.img", 0, GIB) == bytes(MIB + 300))

    def test_the_editor_opens_a_card_whose_first_sector_is_bad(self):
        self.disk(), self.on_card("", "true")
        self.start("{}", under=[sys.executable, ROOT / "tests/e2e/card.py", "--bad", "0", "card.img"])
        self.see("sector 0 cannot be read")
        self.press("x 2 Enter", "Type yes")
        self.press("yes Enter", "All is written")
        self.press("x q", "ended 0")
        self.assertEqual(self.fsck("card.img"), "vfat")

    def test_the_editor_has_both(self):
        self.disk()
        self.start("card.img")
        self.see("FAT")
        self.press("6 Down Right Enter", "DESTROY FAT", "Type yes")
        self.press("yes Enter", "All is written. Z")
        self.assertEqual((self.blkid("card.img", MIB), self.blkid("card.img", 11 * MIB)["TYPE"]), ({}, "ext4"))
        self.press("x 6 Right Enter", "cannot be undone", "Type yes")
        self.press("yes Enter", "All is written", gone="Z on")
        self.assertTrue(read_at("card.img", 0, GIB) == bytes(40 * MIB) and os.listdir("state/platter") == [])
