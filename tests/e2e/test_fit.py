"""flash -p and flash --fit, on used disks, judged by outside tools."""

import gzip
import math
import pathlib
import random
import re
import subprocess

from harness import KIB, MIB, PLATTER, Bpb, content, digest, make_tree, noise, read_at
from test_devices import Loops
from test_reshape import TREE, Shapes
from test_room import SEEDS, Layouts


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

    def test_one_that_is_killed_is_undone_or_flashed_again(self):
        around = self.around()
        self.prepare("create", "volume", "--size", "36M", "--table", "none", "--fs", "fat16", "--from", "tree")
        for command, files in ((["undo"], {}), (["flash", "-y", "-p2", "volume"], TREE)):
            with subprocess.Popen([PLATTER, "flash", "disk.img", "-p2", "-", "-y"], env=self.env, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as flash:
                flash.stdin.write(read_at("volume", 0, 30 * MIB)), flash.stdin.flush(), flash.kill()
            self.assertTrue("unfinished" in self.platter("show", "disk.img") and "TYPE" not in self.blkid("disk.img", 10 * MIB))
            self.assertRegex(self.platter("undo", "disk.img", "--list"), r"partition 2 \(cut off\)\n")
            self.platter(command[0], "disk.img", *command[1:])
            self.assertTrue(self.files(2) == files and self.around() == around)

    def test_the_files_of_an_iso_get_a_volume_there(self):
        around = self.around()
        self.tool("xorriso", "-as", "mkisofs", "-J", "-o", "disc.iso", "tree")
        self.platter("flash", "-y", "disk.img", "-p2", "disc.iso")
        self.assertTrue(self.files(2) == TREE and self.around() == around)


class Fitting(Layouts):
    def test_random_layouts_lose_their_gaps_and_then_shrink_from_the_last(self):
        for seed in SEEDS:
            with self.subTest(seed):
                dice = random.Random(seed + 1000)
                self.lay_out(dice)
                old, source = {number: entry["size"] // 2048 for number, entry in self.volumes().items()}, read_at("disk.img", 0, 99 * MIB)
                closed = 1 + len(self.logicals) + sum(old.values()) + (self.sfdisk("disk.img")["label"] == "gpt")
                name, room = dice.choice(["source", "source.gz"]), closed + dice.randint(-4, 1)
                make_tree(".", {"source": source, "source.gz": gzip.compress(source, 1)})
                before = content(self.used(room * MIB))
                self.platter("flash", "-y", "disk.img", name, "--fit", *dice.choice([[], ["--used"]]), status=None)
                self.assertEqual(read_at("source", 0, 99 * MIB), source)
                if self.status != 0:
                    self.assertTrue(room < closed and content("disk.img") == before, self.stderr)
                    room = math.ceil(float(re.search(r"it needs ([\d.]+) MiB", self.stderr)[1]) + 0.05)
                    self.platter("flash", "-y", self.used(room * MIB), name, "--fit")
                self.assertNotIn("left of a volume", self.stderr)
                self.judge()
                now = {number: entry["size"] // 2048 for number, entry in self.volumes().items()}
                shrunk = [number for number in old if now[number] != old[number]]
                self.assertEqual((list(now), sum(old.values()) - sum(now.values())), (list(old), max(0, closed - room)))
                for number in list(old)[list(old).index(shrunk[0]) + 1:] if shrunk else []:
                    self.platter("resize", "disk.img", f"-p{number}", "--by", "-1M", "--dry-run", status=1)

    def test_a_backup_goes_onto_a_card_that_is_a_little_smaller(self):
        self.prepare("apply", "card.img", "--size", "100M", stdin="label: gpt\nsize=40M, fs=fat32, from=tree\nfs=ext4, from=tree\n")
        self.platter("save", "card.img", "backup.img.zst")
        self.tool("gzip", "-1k", "card.img")
        for name in ("card.img", "backup.img.zst", "card.img.gz"):
            self.refused("--fit shrinks it", "flash", self.used(97 * MIB - 512), name, "-y")
        self.platter("flash", "-y", "disk.img", "-", stdin=pathlib.Path("card.img.gz").read_bytes(), status=1)
        self.assertIn("--fit shrinks it", self.stderr)
        before = content(self.used(97 * MIB - 512))
        for name in ("backup.img.zst", "-"):
            self.assertIn("all is verified", self.platter("flash", "-y", "disk.img", name, "--fit", stdin=pathlib.Path("card.img.gz").read_bytes()))
            self.assertIn("No problems found", self.tool("sgdisk", "-v", "disk.img"))
            self.assertTrue([entry["size"] // 2048 for entry in self.entries().values()] == [40, 55] and self.files(1) == TREE == self.files(2))
            self.platter("undo", "disk.img")
            self.assertEqual(content("disk.img"), before)
        self.platter("flash", "-y", self.used(101 * MIB), "card.img.gz", "--fit")
        self.assertEqual(read_at("disk.img", MIB, 98 * MIB), read_at("card.img", MIB, 98 * MIB))

    def test_a_bare_volume_fits_a_disk_or_a_partition_and_unknown_bytes_do_not(self):
        self.prepare("create", "volume", "--size", "36M", "--table", "none", "--fs", "ext4", "--from", "tree")
        self.platter("flash", "-y", self.used(20 * MIB), "volume", "--fit")
        self.assertEqual(self.files(0), TREE)
        self.prepare("apply", "disk.img", "--size", "40M", stdin="size=20M\n")
        self.platter("flash", "-y", "disk.img", "-p1", "volume", "--fit")
        self.assertEqual(self.files(1), TREE)
        make_tree(".", {"unknown": noise(2 * MIB)})
        self.refused("none of it can be left out", "flash", self.used(MIB), "unknown", "-y", "--fit")


class FromADisk(Shapes, Loops):
    def test_an_image_for_other_sectors_gets_a_warning(self):
        card = self.attach("--sector-size", 4096, size=30 * MIB)
        self.platter("apply", card, "-y", stdin="label: gpt\nsize=20M\n")
        self.tool("mkfs.fat", self.used(9 * MIB, "fat"))
        for size in (1024, 4096):
            self.tool("mke2fs", "-qFb", size, self.used(9 * MIB, f"ext{size}"))
        for sector in (512, 4096):
            self.platter("create", f"gpt{sector}", "--size", "9M", "--table", "gpt", "--sector-size", sector)
        for arguments, sector in ((["-p1", "fat"], 512), (["-p1", "ext1024"], 1024), (["-p1", "ext4096"], None), (["fat"], 512), (["gpt512"], 512), (["gpt4096"], None)):
            self.platter("flash", card, "-y", *arguments)
            self.assertEqual(re.findall(r"seems made for (\d+)", self.stderr), [str(sector)] if sector else [], arguments)

    def test_a_card_goes_onto_a_smaller_one_and_is_only_read(self):
        card = self.attach(size=50 * MIB)
        self.prepare("apply", "large.img", "--size", "60M", stdin="size=20M, fs=fat16, from=tree\nfs=ext4, from=tree\n")
        source, before = self.tool("losetup", "--find", "--show", "large.img").strip(), digest("large.img")
        self.addCleanup(self.tool, "losetup", "--detach", source)
        self.platter("flash", card, source, "-y", status=1)
        self.assertIn("--fit shrinks it", self.stderr)
        self.assertIn("all is verified", self.platter("flash", card, source, "-y", "--fit"))
        self.tool("sh", "-c", '"$0" save "$1" - >"$2"', PLATTER, card, source, status=1)
        self.assertEqual(("standard output is a disk" in self.stderr, digest("large.img")), (True, before))
        self.assertTrue([entry["size"] // 2048 for entry in self.entries().values()] == [20, 29] and self.files(1) == TREE == self.files(2))
