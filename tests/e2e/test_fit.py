"""flash -p and flash --fit, on used disks, judged by outside tools."""

import gzip
import pathlib

from harness import KIB, MIB, Bpb, content, make_tree, noise, read_at, write_at
from test_reshape import TREE, Shapes


class IntoAPartition(Shapes):
    def setUp(self):
        super().setUp()
        self.prepare("apply", "disk.img", "--size", "70M", stdin="size=9M, fs=fat16, from=tree\nsize=45M, fs=ext4, fs-label=OLD\nsize=9M\n")
        self.around = lambda: read_at("disk.img", 512, 10 * MIB - 512) + read_at("disk.img", 55 * MIB, 15 * MIB)

    def test_each_kind_arrives_agrees_with_the_table_and_can_grow(self):
        around = self.around()
        for kind, code in (("fat16", "6"), ("exfat", "7"), ("ext4", "83")):
            self.prepare("create", "-y", "volume", "--size", "36M", "--table", "none", "--fs", kind, "--from", "tree")
            make_tree(".", {"volume.gz": gzip.compress(read_at("volume", 0, 36 * MIB), 1)})
            for source, *options in (["volume"], ["volume.gz", "--grow"], ["volume", "--used", "--grow"]):
                self.refused('ext4 "OLD" on partition 2', "flash", "disk.img", "-p2", source, *options)
                self.assertIn("all is verified", self.platter("flash", "-y", "disk.img", "-p2", source, *options))
                volume = self.report("show", "disk.img")["partitions"][1]["volume"]
                self.assertEqual((self.entries()[2]["type"], volume["size_bytes"] // MIB), (code, 45 if options else 36))
                self.assertTrue(self.files(2) == TREE and self.around() == around and (kind != "fat16" or Bpb("disk.img", 10 * MIB).hidden == 20480))
                self.platter("undo", "disk.img")
                self.assertTrue(self.files(2) == {} and self.around() == around)

    def test_what_does_not_belong_there_is_refused_and_unknown_data_is_asked_about(self):
        self.prepare("create", "whole.img", "--size", "5M")
        make_tree(".", {"large": noise(10 * MIB), "loader": noise(70 * KIB)})
        for words, *arguments in (("leave out -p", "-p3", "whole.img", "-y"), ("partition 3 has 9 MiB", "-p3", "large", "-y"), ("no partition 4", "-p4", "loader"),
                                  ("whatever is in partition 3", "-p3", "loader")):
            self.refused(words, "flash", "disk.img", *arguments)
        behind = read_at("disk.img", 64 * MIB, MIB)
        self.platter("flash", "-y", "disk.img", "-p3", "-", stdin=gzip.compress(noise(10 * MIB), 1), status=1)
        self.assertEqual(read_at("disk.img", 64 * MIB, MIB), behind)
        self.platter("flash", "-y", "disk.img", "-p3", "loader")
        self.assertEqual(read_at("disk.img", 55 * MIB, 70 * KIB), pathlib.Path("loader").read_bytes())

    def test_the_files_of_an_iso_get_a_volume_there(self):
        around = self.around()
        self.tool("xorriso", "-as", "mkisofs", "-J", "-o", "disc.iso", "tree")
        self.platter("flash", "-y", "disk.img", "-p2", "disc.iso")
        self.assertTrue(self.files(2) == TREE and self.around() == around)
