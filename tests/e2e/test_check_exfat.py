"""check, ls and get on damaged exFAT volumes, beside fsck.exfat."""

import pathlib
import struct

from exfat import Exfat
from harness import MIB, Case, digest, make_tree, noise, read_at, read_tree, write_at

TREE = {"DCIM": None, "DCIM/one": noise(9000), "DCIM/two": noise(9000, 1), "empty": b"", "other": b"other"}


class Damage(Case):
    def setUp(self):
        super().setUp()
        make_tree("tree", TREE)
        self.platter("mkfs", "--fs", "exfat", "--from", "tree", self.used(8 * MIB))
        self.whole, self.volume = pathlib.Path("disk.img").read_bytes(), Exfat("disk.img")

    def faults(self):
        return {finding["id"] for finding in self.report("check", "disk.img", status=4)["findings"] if finding["severity"] == "fault"}

    def test_what_fsck_rejects_is_a_fault_and_is_left_to_it(self):
        volume, number = self.volume, lambda value: struct.pack("<I", value)
        one, two, upcase = volume.entry("one"), volume.entry("two"), volume.slot(0x82)
        for fault, damage in (
                ("bad-entry", lambda: write_at("disk.img", one + 2, b"no")),
                ("bad-entry", lambda: volume.edit(one, 1, b"\1")),
                ("bad-entry", lambda: volume.edit(one, 40, number(99999))),
                ("bad-entry", lambda: volume.edit(volume.entry("empty"), 33, b"\3")),
                ("bad-entry", lambda: volume.edit(volume.entry("DCIM"), 40, (number(100) + bytes(4)) + bytes(4) + number(volume.contents("DCIM")) + number(100))),
                ("name-hash", lambda: volume.edit(one, 36, b"no")),
                ("bad-name", lambda: volume.edit(one, 35, b"\7")),
                ("crossed-chain", lambda: volume.edit(two, 52, number(volume.contents("one") + 1))),
                ("short-chain", lambda: volume.edit(one, 33, b"\1")),
                ("short-chain", lambda: volume.edit(one, 52, number(volume.clusters))),
                ("system-table", lambda: write_at("disk.img", volume.place(volume.first_cluster(upcase)) + 300, b"no")),
                ("system-table", lambda: write_at("disk.img", volume.slot(0x81) + 24, b"\1\0"))):
            pathlib.Path("disk.img").write_bytes(self.whole)
            damage()
            self.tool("timeout", 20, "fsck.exfat", "-n", "disk.img", status=4)
            self.assertIn(fault, self.faults())
            damaged = digest("disk.img")
            self.platter("check", "--repair", "disk.img", status=4)
            self.assertEqual(digest("disk.img"), damaged, fault)

    def test_what_only_later_fscks_reject_is_one_too(self):
        volume = self.volume
        one, two = volume.entry("one"), volume.entry("two")
        for fault, damage in (("bad-name", lambda: volume.edit(one, 66, b"*")),
                              ("duplicate-name", lambda: volume.edit(two, 36, read_at("disk.img", one + 36, 2)) or volume.edit(two, 66, "ONE".encode("utf-16-le"))),
                              ("bad-entry", lambda: write_at("disk.img", one, b"\5")),
                              ("bad-entry", lambda: write_at("disk.img", one, bytes(96)))):
            pathlib.Path("disk.img").write_bytes(self.whole)
            damage()
            self.assertIn(fault, self.faults())

    def test_the_bitmap_is_mended_from_sound_chains(self):
        self.volume.mark(self.volume.contents("one") + 1, False)
        self.volume.mark(900, True)
        write_at("disk.img", 106, b"\2")
        self.assertEqual(self.faults(), {"bitmap", "lost-clusters", "dirty"})
        self.platter("check", "--repair", "disk.img")
        self.assertTrue(pathlib.Path("disk.img").read_bytes() == self.whole)

    def test_a_damaged_entry_is_read_and_named(self):
        write_at("disk.img", self.volume.entry("DCIM") + 2, b"no")
        self.assertIn("/DCIM/one", self.platter("ls", "-R", "disk.img", status=1))
        self.assertIn("DCIM: the checksum", self.stderr)
        self.platter("get", "disk.img", "/", "out", status=1)
        self.assertEqual(read_tree("out"), TREE)
        self.platter("get", "disk.img", "/DCIM", "folder", status=1)

    def test_one_that_cannot_be_read_is_counted_and_the_rest_is_copied(self):
        for offset, data in ((32, b"\x40"), (0, b"\5")):
            pathlib.Path("disk.img").write_bytes(self.whole)
            write_at("disk.img", self.volume.entry("one") + offset, data)
            self.platter("get", "disk.img", "/", f"out{offset}", status=1)
            self.assertIn("DCIM: 1 entry in it is too damaged to read", self.stderr)
            self.assertEqual(read_tree(f"out{offset}").keys(), TREE.keys() - {"DCIM/one"})
            self.refused("which is damaged", "get", "disk.img", "/DCIM/one", "-")

    def test_files_are_read_without_the_bitmap_and_the_up_case_table(self):
        for kind in (0x81, 0x82):
            write_at("disk.img", self.volume.slot(kind), b"\1")
        self.platter("get", "disk.img", "/", "out")
        self.assertEqual((read_tree("out"), self.faults()), (TREE, {"system-table"}))
