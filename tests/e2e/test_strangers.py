"""Disks that others made, or left damaged: nothing live on them is overwritten unasked."""

import struct

from exfat import Exfat
from harness import MIB, PLATTER, Bpb, Case, make_tree, noise, read_at, write_at


class Clusters(Case):
    def exfat(self):
        make_tree(".", {"tree/DCIM/photo": noise(50000), "new": noise(90000, 1), "empty": b""})
        self.platter("mkfs", "--fs", "exfat", "--from", "tree", self.blank(16 * MIB))
        return Exfat("disk.img")

    def test_no_cluster_is_taken_that_a_lagging_bitmap_calls_free(self):
        for owner in (lambda volume: volume.contents("photo") + 5, lambda volume: volume.contents("DCIM"),
                      lambda volume: volume.first_cluster(volume.slot(0x82)), lambda volume: 2,
                      lambda volume: (volume.root - volume.heap) // volume.cluster + 2,
                      lambda volume: volume.extend("photo", 0xE1, 100) or 100):
            volume = self.exfat()
            volume.mark(owner(volume), False)
            self.refused("bitmap calls clusters of /", "put", "disk.img", "new", "/")
            self.refused("mend it with", "mkdir", "disk.img", "/d")

    def test_nor_one_that_a_lagging_fat_does(self):
        make_tree(".", {"tree/PHOTO": noise(5000), "new": b"new"})
        self.platter("mkfs", "--from", "tree", self.blank(9 * MIB))
        bpb = Bpb("disk.img")
        for copy in (0, 1):
            write_at("disk.img", bpb.fat + copy * bpb.fat_sectors * 512 + 4, bytes(40))
        self.refused("calls a cluster of /PHOTO free", "put", "disk.img", "new", "/")

    def test_exfat_that_cannot_be_understood_is_not_changed(self):
        for words, damage in (
                ("checksum of its boot region", lambda volume: write_at("disk.img", 100, b"junk")),
                ("revision 2.00", lambda volume: write_at("disk.img", 105, b"\2") or volume.seal()),
                ("unknown type 86", lambda volume: write_at("disk.img", volume.slot(0), b"\x86")),
                ("unknown type 90", lambda volume: write_at("disk.img", volume.entry("photo") + 96, b"\x90")),
                ("fsck.exfat", lambda volume: write_at("disk.img", volume.entry("DCIM") + 2, b"no"))):
            damage(self.exfat())
            for command, *arguments in (["put", "new", "/"], ["put", "empty", "/"], ["label", "X"]):
                self.refused(words, command, "disk.img", *arguments)

    def test_a_vendors_clusters_stay_with_the_file_and_go_with_it(self):
        for path in ("/DCIM/photo", "/DCIM"):
            volume = self.exfat()
            volume.extend("photo", 0xE1, 100)
            self.platter("put", "disk.img", "new", "/DCIM/photo")
            self.assertTrue(volume.is_marked(100))
            self.platter("rm", "-r", "disk.img", path)
            self.assertFalse(volume.is_marked(100))
            self.fsck("disk.img", 0)

    def test_a_file_with_an_unknown_critical_entry_is_removed_but_not_changed(self):
        volume = self.exfat()
        volume.extend("photo", 0xC5, 100)
        self.refused("removed but not changed", "put", "disk.img", "new", "/DCIM/photo")
        self.platter("rm", "disk.img", "/DCIM/photo")
        self.assertFalse(volume.is_marked(100))

    def test_exfat_is_dirty_while_it_changes_and_stays_so_if_it_was(self):
        self.exfat()
        self.tool("strace", "-o", "/dev/null", "-P", self.folder / "disk.img", "-e", "inject=fdatasync:signal=KILL:when=2",
                  PLATTER, "put", "disk.img", "new", "/", status=-9)
        self.assertEqual(read_at("disk.img", 106, 1), b"\2")
        for before, after in ((0, 0), (8, 0), (2, 2), (4, 4)):
            self.exfat()
            write_at("disk.img", 106, struct.pack("<H", before))
            self.platter("put", "disk.img", "new", "/")
            self.assertEqual(read_at("disk.img", 106, 2), struct.pack("<H", after))
