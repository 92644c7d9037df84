"""The map of live, free and unknown bytes, held against each file system's own tools."""

import os
import pathlib
import random
import re
import struct

from exfat import Exfat
from harness import MIB, Bpb, Case, make_tree, noise, read_tree, write_at

SEEDS = range(int(os.environ.get("MAP_SEEDS", 3)))


class Map(Case):
    def stretches(self, use, *options):
        return [(stretch["offset"], stretch["length"]) for stretch in self.report("inspect", "--map", "disk.img", *options)["map"]
                if stretch["use"] == use]

    def scramble(self, free_bytes):
        """The map and show both have this much free, and now all of it is overwritten."""
        free = self.stretches("free")
        self.assertEqual(sum(length for _, length in free), free_bytes, self.stderr)
        self.assertEqual(self.report("show", "disk.img")["volume"]["free_bytes"], free_bytes)
        for offset, length in free:
            write_at("disk.img", offset, b"\xa5" * length)
        self.fsck("disk.img", 0)

    def churn(self, dice, put, remove):
        """Puts and removes files of many sizes, and gives those that are left."""
        files = {}
        for index in range(40):
            if files and dice.random() < 0.35:
                name = dice.choice(sorted(files))
                remove(name)
                del files[name]
            else:
                name = f"f{index}"
                files[name] = dice.randbytes(dice.choice([0, 1, 600, 4096, 4097, dice.randrange(200000)]))
                pathlib.Path("source").write_bytes(files[name])
                put(name)
        return files

    def test_fat_against_mtools_and_fsck(self):
        for seed in SEEDS:
            dice = random.Random(seed)
            bits, size = ((12, 3), (16, 20), (32, 70))[seed % 3]
            self.tool("mkfs.fat", "-F", bits, "-s", dice.choice([2, 4]) if bits < 32 else 1, self.used(size * MIB))
            self.tool("mmd", "-i", "disk.img", "::d")
            files = self.churn(dice, lambda name: self.tool("mcopy", "-i", "disk.img", "source", f"::d/{name}"),
                               lambda name: self.tool("mdel", "-i", "disk.img", f"::d/{name}"))
            used, total = map(int, re.search(r"(\d+)/(\d+) clusters", self.tool("fsck.fat", "-n", "disk.img")).groups())
            self.scramble((total - used) * Bpb("disk.img").cluster * 512)
            self.assertEqual(self.mcopy_out("disk.img"), {"d": None, **{f"d/{name}": data for name, data in files.items()}})

    def test_exfat_against_its_tools(self):
        for seed in SEEDS:
            dice = random.Random(seed)
            self.tool("mkfs.exfat", "-c", dice.choice([512, 4096, 32768]), self.used(20 * MIB))
            files = self.churn(dice, lambda name: self.platter("put", "disk.img", "source", f"/{name}"),
                               lambda name: self.platter("rm", "disk.img", name))
            volume = Exfat("disk.img")
            self.scramble(sum(not volume.is_marked(cluster + 2) for cluster in range(volume.clusters)) * volume.cluster)
            self.platter("get", "disk.img", "/", f"out{seed}")
            self.assertEqual(read_tree(f"out{seed}"), files)

    def test_ext_against_dumpe2fs(self):
        kinds = [["-t", "ext4", "-b", 1024], ["-t", "ext4", "-b", 4096, "-O", "bigalloc", "-C", 16384], ["-t", "ext2"],
                 ["-t", "ext4", "-O", "meta_bg,^resize_inode,^flex_bg", "-g", 2048], ["-t", "ext3", "-b", 2048]]
        for seed in range(max(len(SEEDS), len(kinds))):
            self.tool("mke2fs", "-q", *kinds[seed % len(kinds)], self.used(60 * MIB))
            files = self.churn(random.Random(seed), lambda name: self.tool("debugfs", "-w", "-R", f"write source {name}", "disk.img"),
                               lambda name: self.tool("debugfs", "-w", "-R", f"rm {name}", "disk.img"))
            self.tool("e2fsck", "-fy", "disk.img", status=None)
            facts = dict(re.findall(r"^(Free blocks|Block size): +(\d+)", self.tool("dumpe2fs", "-h", "disk.img"), re.M))
            self.scramble(int(facts["Free blocks"]) * int(facts["Block size"]))
            for name, data in files.items():
                self.tool("debugfs", "-R", f"cat {name}", "disk.img")
                self.assertTrue(self.stdout == data, name)

    def test_ntfs_against_ntfsinfo(self):
        for seed in SEEDS:
            cluster = (512, 4096, 65536)[seed % 3]
            self.tool("mkntfs", "-qFQ", "-c", cluster, self.used(40 * MIB))
            pathlib.Path("empty").touch()
            files = self.churn(random.Random(seed), lambda name: self.tool("ntfscp", "disk.img", "source", name),
                               lambda name: self.tool("ntfscp", "disk.img", "empty", name))
            self.scramble(cluster * int(re.search(r"Free Clusters: (\d+)", self.tool("ntfsinfo", "-m", "disk.img")).group(1)))
            for name, data in files.items():
                self.tool("ntfscat", "disk.img", name)
                self.assertTrue(self.stdout == data, name)

    def ntfs_data(self, number):
        return 4096 * int(re.search(r"Runlist:.*\s+0x0\s+(0x\w+)", self.tool("ntfsinfo", "-v", "-i", number, "disk.img")).group(1), 16)

    def test_a_dirty_or_damaged_volume_is_unknown(self):
        make_tree("tree", {"photo": noise(9000)})

        def debugfs(request):
            return lambda: self.tool("debugfs", "-w", "-R", request, "disk.img")

        open_log = b"RSTR" + bytes(20) + struct.pack("<HHH", 48, 1, 1) + bytes(18) + struct.pack("<QHHHH", 9, 1, 0xFFFF, 0, 0)
        for kind, damage in (
                ("fat16", lambda: write_at("disk.img", 37, b"\1")),
                ("fat16", lambda: write_at("disk.img", Bpb("disk.img").fat + 4, bytes(2))),
                ("fat16", lambda: os.truncate("disk.img", 8 * MIB)),
                ("exfat", lambda: write_at("disk.img", 106, b"\2")),
                ("exfat", lambda: write_at("disk.img", 200, b"junk")),
                ("exfat", lambda: Exfat("disk.img").mark(Exfat("disk.img").contents("photo"), False)),
                ("ext4", debugfs("ssv state 0")), ("ext4", debugfs("feature needs_recovery")), ("ext4", debugfs("freeb 1500 2000")),
                ("ntfs", lambda: self.tool("ntfsfix", "disk.img")),
                ("ntfs", lambda: write_at("disk.img", self.ntfs_data(6), bytes(1))),
                ("ntfs", lambda: write_at("disk.img", self.ntfs_data(2), open_log))):
            self.platter("mkfs", "--fs", kind, *([] if kind == "ntfs" else ["--from", "tree"]), self.used(9 * MIB))
            self.assertNotEqual(self.stretches("free"), [])
            damage()
            self.assertEqual(self.stretches("unknown"), [(0, os.path.getsize("disk.img"))], kind)
            self.assertIn("warning: the disk: ", self.stderr)

    def test_what_lies_outside_every_volume_is_never_free(self):
        self.prepare("apply", "disk.img", "--size", "20M", stdin="size=4M, fs=fat12\nsize=4M, type=da\n,8M,E\n,\n")
        self.assertEqual(self.stretches("unknown"), [(512, MIB - 512), (5 * MIB, 4 * MIB), (9 * MIB + 512, 11 * MIB - 512)])
        self.assertEqual(self.stretches("unknown", "-p", 1), [])
        write_at("disk.img", 462 + 8, struct.pack("<I", 4096))
        self.assertEqual(self.stretches("free"), [])
        self.assertIn("overlaps", self.stderr)
