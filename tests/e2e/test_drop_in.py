"""platter under the name mkfs.fat, beside the real one."""

import os
import pathlib
import shutil

from harness import KIB, MIB, PLATTER, Bpb, Case, read_at

# Flags, and the fields that they fix. The rest is each program's own choice.
FLAGS = [
    ([], []), (["-F", "16"], ["bits"]), (["-F", "32"], ["bits"]), (["-F", "12"], ["bits"]), (["-s", "8"], ["cluster"]),
    (["-a", "-R", "4", "-F", "16", "-s", "2"], ["reserved", "bits", "cluster", "fat_sectors"]),
    (["-f", "1"], []), (["-a", "-r", "256", "-F", "16"], ["root_entries"]), (["-S", "2048"], []), (["-M", "0xf9"], []),
    (["-D", "0x81"], []), (["-h", "63"], []), (["-g", "64/32"], ["heads", "track"]), (["-i", "deadbeef"], []),
    (["-n", "MY LABEL"], []), (["-n", "BÜÄÜÄÜÄÜÄÜB"], []), (["--codepage=437", "-n", "Ç"], []),
    (["-c", "-v", "-I", "--variant=standard", "--mbr=n"], []),
]
ALWAYS = ["sector", "fats", "media", "drive", "hidden", "serial", "label"]


class DropIn(Case):
    def setUp(self):
        super().setUp()
        for name in ("mkfs.fat", "mkfs.vfat", "mkdosfs"):
            os.symlink(PLATTER, name)

    def both(self, size, *arguments):
        """The two boot sectors, or None if the original refuses or warns."""
        # The original reads every byte for -c, and its disk is not what is being tested.
        self.tool("mkfs.fat", "--invariant", *[word for word in arguments if word != "-c"], self.blank(size, "theirs.img"), status=None)
        if self.status or "WARNING" in self.stderr:
            return None
        self.tool("./mkfs.fat", "--invariant", *arguments, self.used(size, "ours.img"), status=None)
        return None if self.status else (Bpb("theirs.img"), Bpb("ours.img"))

    def test_the_same_flags_mean_the_same(self):
        compared, refusals = 0, []
        for size in (720 * KIB, 1440 * KIB, 5 * MIB, 20 * MIB, 100 * MIB, 600 * MIB):
            for flags, fields in FLAGS:
                pair = self.both(size, *flags)
                if pair is None:
                    refusals += [(size, flags, self.stderr)] if self.stderr.startswith("platter") else []
                    continue
                for field in ALWAYS + fields:
                    if field not in ("media", "drive") or "-S" not in flags:
                        self.assertEqual(getattr(pair[1], field), getattr(pair[0], field), (size, flags, field))
                if size <= 1440 * KIB and not flags:
                    self.assertEqual(pair[1].raw[11:62], pair[0].raw[11:62])
                self.assertEqual(self.tool("fsck.fat", "-n", "ours.img", status=None).count("\n") > 2,
                                 self.tool("fsck.fat", "-n", "theirs.img", status=None).count("\n") > 2, (size, flags))
                compared += 1
        self.assertEqual(refusals, [])
        self.assertGreater(compared, 75)

    def test_create_blocks_offset_backup_and_mbr(self):
        for program, image in (("mkfs.fat", "theirs.img"), ("./mkdosfs", "ours.img")):
            self.tool(program, "-C", "--off=8", "-F32", "-b", 9, "--mbr=y", "--invariant", "-g", "16/32", image, 40000 - 64)
            self.tool(program, "-C", image, 100, status=1)
        self.assertEqual(os.path.getsize("ours.img"), os.path.getsize("theirs.img"))
        for start, length in ((440, 11), (454, 58)):  # the original's last CHS is one sector too far
            self.assertEqual(read_at("ours.img", 4096 + start, length), read_at("theirs.img", 4096 + start, length))
        self.assertEqual(read_at("ours.img", 4096 + 9 * 512, 512), read_at("ours.img", 4096, 512))
        self.tool("./mkfs.vfat", self.used(9 * MIB), 1440)
        self.assertEqual(Bpb("disk.img").total, 2880)

    def test_bad_blocks_and_the_message(self):
        pathlib.Path("bad").write_bytes("500\r\n\r\n100\r\n101\r\n".encode("utf-16"))
        pathlib.Path("plain").write_text("100\n101\n500\n")
        pathlib.Path("message").write_text("Später. \r\nNot today.\r\n\r\n")
        self.tool("mkfs.fat", "-l", "plain", self.used(1440 * KIB, "theirs.img"))
        self.tool("./mkfs.fat", "-l", "bad", "-m", "message", self.used(1440 * KIB, "ours.img"))
        self.assertEqual(read_at("ours.img", 512, 18 * 512), read_at("theirs.img", 512, 18 * 512))
        self.assertIn(b"Sp\x84ter.\r\nNot today.\r\n\0", read_at("ours.img", 0, 512))
        pathlib.Path("bad").write_text("3\n")
        self.refused("block 3 is bad", "mkfs", "ours.img", "-y", "-l", "bad")

    def test_unreadable_blocks_are_marked(self):
        self.used(1440 * KIB)
        self.tool("strace", "-o", "calls", "-P", self.folder / "disk.img", "-e", "pread64", PLATTER, "mkfs", "-c", "--dry-run", "disk.img")
        big = [index for index, line in enumerate(pathlib.Path("calls").read_text().splitlines(), 1) if f", {MIB})" in line][-1]
        self.tool("strace", "-o", "calls", "-P", self.folder / "disk.img", "-e", f"inject=pread64:error=EIO:when={big}..{big + 1}",
                  PLATTER, "mkfs", "-c", "disk.img")
        self.assertIn("2/2847 clusters", self.tool("fsck.fat", "-n", "disk.img"))

    def test_it_asks_nothing_and_still_keeps_the_way_back(self):
        self.tool("mke2fs", "-q", self.used(9 * MIB))
        shutil.copy("disk.img", "before.img")
        self.tool("./mkfs.fat", "disk.img")
        self.platter("undo", "disk.img")
        self.tool("cmp", "disk.img", "before.img")
        self.tool("./mkfs.fat", "disk.img", env={"HOME": "", "XDG_STATE_HOME": ""})
        self.assertIn("no undo record", self.stderr)
        for flag in ("-A", "--variant=atari"):
            self.refused("Atari", "mkfs", "disk.img", flag, status=2)
