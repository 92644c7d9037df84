"""ext4 and NTFS through their own tools, and the scratch room that other programs get."""

import os
import pathlib
import re
import shutil
import signal
import struct
import time

from harness import ENVIRONMENT, GIB, KIB, MIB, PLATTER, Bpb, Case, digest, make_tree, noise, read_at, write_at

# Zeros among data are what a scratch file can lose.
FILES = {"data": noise(MIB) + bytes(64 * KIB) + noise(MIB, 1) + bytes(4 * KIB) + b"\xff" * 8 * KIB + b"end", "small": noise(3000, 2)}
# Runs platter as on a system that cannot intercept a program's I/O.
WITHOUT_SECCOMP = ["strace", "-f", "--seccomp-bpf", "-o", "/dev/null", "-e", "trace=seccomp", "-e", "inject=seccomp:error=ENOSYS", PLATTER]


class Tools(Case):
    def wrap(self, name, script):
        """Puts a shell script in a program's place. $real is the program, and $file its volume."""
        real = shutil.which(name, path=ENVIRONMENT["PATH"])
        self.need(real, name)
        os.makedirs("bin", exist_ok=True)
        path = pathlib.Path("bin", name)
        path.write_text(f'#!/bin/sh\nreal={real}\nfor word; do [ ! -f "$word" ] || file=$word; done\n{script}\n')
        path.chmod(0o755)
        self.env["PATH"] = f"{self.folder}/bin:{ENVIRONMENT['PATH']}"

    def volume(self, kind, size, *options, filler=0, files=FILES, image="disk.img"):
        """Its own tools make it, and put the files behind a filler that is then removed.

        ntfs-3g starts in the middle of a volume by itself.
        """
        make_tree("source", files)
        self.used(size, image)
        if kind == "ext4":
            self.used(filler or 1, "source/filler")
            self.tool("mke2fs", "-qF", "-t", "ext4", "-E", "nodiscard", *options, image)
            self.tool("debugfs", "-w", "-f", "-", image, stdin="".join(f"write source/{name} {name}\n" for name in ("filler", *files)) + "rm filler\n")
        else:
            self.tool("mkntfs", "-qFQ", *options, image)
            for name in files:
                self.tool("ntfscp", image, f"source/{name}", name)

    def holds(self, files=FILES, image="disk.img", number=0):
        kind, volume = self.fsck(image, number), "cut.img" if number else image
        for name, data in files.items():
            self.tool(*(["ntfscat", volume, name] if kind == "ntfs" else ["debugfs", "-R", f"cat {name}", volume]))
            self.assertTrue(self.stdout == data, (kind, name, len(self.stdout)))

    def small_tmpdir(self, size):
        self.need(os.geteuid() == 0, "root")
        os.mkdir("small")
        self.tool("mount", "-t", "tmpfs", "-o", f"size={size}", "none", "small")
        self.addCleanup(self.tool, "umount", self.folder / "small")
        self.env["TMPDIR"] = str(self.folder / "small")

    def in_partition(self, size, start=MIB, image="disk.img", volume="volume.img", more=""):
        self.tool("sfdisk", self.used(size, image), stdin=f"{start // 512},{os.path.getsize(volume) // 512}\n{more}")
        write_at(image, start, pathlib.Path(volume).read_bytes())


class OldBytes(Tools):
    def test_a_default_ext4_of_a_gibibyte_shrinks(self):
        """Groups that were never used have old bytes for a bitmap, until resize2fs writes zeros there."""
        self.platter("mkfs", "--fs", "ext4", self.used(GIB))
        self.assertIn("BLOCK_UNINIT", self.tool("dumpe2fs", "disk.img"))
        self.platter("resize", "disk.img", "--size", "500M", "--no-undo")
        self.fsck("disk.img", 0)

    def test_zeros_that_become_holes_in_the_tools_file_still_reach_the_disk(self):
        for name in ("mke2fs", "mkntfs", "resize2fs", "ntfsresize"):
            self.wrap(name, '$real "$@" && fallocate -d "$file"')
        make_tree("tree", FILES)
        for kind, options in (("ext4", ["-g", 2048, "-b", 4096]), ("ntfs", [])):
            self.platter("mkfs", "--fs", kind, *(["--from", "tree"] if kind == "ext4" else []), self.used(40 * MIB))
            self.holds(FILES if kind == "ext4" else {})
            self.volume(kind, 60 * MIB, *options, filler=38 * MIB)
            for size in ("25M", "90M"):
                said = self.platter("resize", "disk.img", "--size", size)
                self.assertTrue(size == "90M" or re.search(r"copying [2-9](\.\d)? MiB", said), said)
                self.holds()

    def test_all_that_a_format_uses_is_the_same_whatever_the_disk_held(self):
        make_tree("tree", FILES)
        self.env["SOURCE_DATE_EPOCH"] = "1700000000"
        for options in (["ext4", "--from", "tree"], ["ntfs"]):
            copies = set()
            for make in (self.blank, self.blank, self.used):  # reading the tree first changes its times
                self.platter("mkfs", "--fs", *options, make(8 * MIB))
                pathlib.Path("copy.img").unlink(missing_ok=True)
                self.tool(*(["ntfsclone", "-o", "copy.img", "disk.img"] if options == ["ntfs"] else ["e2image", "-ra", "disk.img", "copy.img"]))
                copies = {read_at("copy.img", 0, 8 * MIB - 4 * KIB)} | (copies if make == self.used else set())
            self.assertEqual(len(copies), 1, options)

    def test_without_interception_a_whole_copy_serves(self):
        make_tree("tree", FILES)
        self.env["TMPDIR"] = str(self.folder / "tmp")
        os.mkdir("tmp")
        for kind, options in (("ext4", ["-g", 2048, "-b", 4096]), ("ntfs", [])):
            self.tool(*WITHOUT_SECCOMP, "mkfs", "--fs", kind, *(["--from", "tree"] if kind == "ext4" else []), self.used(40 * MIB))
            self.holds(FILES if kind == "ext4" else {})
            self.volume(kind, 60 * MIB, *options, filler=38 * MIB, image="volume.img")
            self.in_partition(99 * MIB)
            for size in ("25M", "max"):
                self.tool(*WITHOUT_SECCOMP, "resize", "disk.img", "-p1", "--size", size)
                self.holds(number=1)
        self.assertEqual(os.listdir("tmp"), [])

    def test_a_small_ext4_fills_a_large_card(self):
        self.volume("ext4", 32 * MIB, "-b", 4096, image="volume.img")
        self.in_partition(33 * MIB, image="download.img")
        self.platter("flash", self.used(128 * GIB), "download.img", "--grow", "-y")
        self.tool("e2fsck", "-fn", f"disk.img?offset={MIB}")
        self.assertIn(f"/{(128 * GIB - MIB) // 4096} blocks", self.stdout.decode())


class Checkers(Tools):
    def test_a_result_that_the_checker_fails_is_not_written(self):
        spoil = {"ext4": 'debugfs -w -R "freeb 1 600" "$file"', "ntfs": 'dd if=/dev/zero of="$file" bs=1K seek=22 count=1 conv=notrunc'}
        for kind, formatter, resizer in (("ext4", "mke2fs", "resize2fs"), ("ntfs", "mkntfs", "ntfsfix")):
            self.volume(kind, 20 * MIB)
            for name in (formatter, resizer):
                self.wrap(name, f'$real "$@" || exit; [ "$1" = -n ] || {spoil[kind]}')
            self.refused("would not be sound", "resize", "disk.img", "--size", "30M")
            self.refused("would not be sound", "mkfs", "disk.img", "-y", "--fs", kind)

    def test_advice_is_only_given_where_it_helps(self):
        self.volume("ext4", 20 * MIB)
        self.wrap("resize2fs", 'echo "no luck with $file"; echo "Please run \'e2fsck -fy $file\' to fix the filesystem"; exit 1')
        self.refused("resize2fs failed: no luck with the scratch file\n", "resize", "disk.img", "--size", "30M")
        for damage in ("ssv state 3", "freeb 1 600"):
            self.volume("ext4", 20 * MIB)
            self.tool("debugfs", "-w", "-R", damage, "disk.img")
            self.refused("mend it first with 'e2fsck -f'", "resize", "disk.img", "--size", "30M")
        for feature in ("FEATURE_I31", "FEATURE_C20"):
            self.volume("ext4", 20 * MIB)
            self.tool("debugfs", "-w", "-R", f"feature {feature}", "disk.img")
            self.refused("newer version of e2fsck", "resize", "disk.img", "--size", "30M")

    def test_the_counts_that_resize2fs_leaves_wrong_are_put_right(self):
        for options, size in ((["-b", 4096, "-O", "bigalloc"], "300M"), (["-O", "quota"], "20M")):
            self.volume("ext4", 64 * MIB, *options, filler=30 * MIB)
            self.tool("e2fsck", "-fy", "disk.img", status=None)
            self.platter("resize", "disk.img", "--size", size)
            self.holds()

    def test_a_fat32_with_too_few_clusters_is_resized_to_a_sound_one(self):
        self.tool("mkfs.fat", "-F32", self.used(32 * MIB))
        self.assertIn("platter resize", self.platter("check", "disk.img", status=4))
        self.platter("resize", "disk.img", "--size", "100M")
        self.assertEqual((self.fsck("disk.img", 0), self.report("check", "disk.img")["findings"]), ("vfat", []))

    def test_a_bitmap_that_e2fsck_would_mend_is_not_trusted(self):
        self.volume("ext4", 16 * MIB, "-b", 4096, image="volume.img")
        block = int(self.tool("debugfs", "-R", "bmap data 99", "volume.img"))
        free, = struct.unpack("<H", read_at("volume.img", 4096 + 12, 2))
        self.tool("debugfs", "-w", "-f", "-", "volume.img", stdin=f"freeb {block}\nset_bg 0 free_blocks_count {free + 1}\nset_bg 0 checksum calc\n")
        make_tree(".", {"download.img": noise(20 * MIB)})
        for commands, image in (([["move", "-p1", "--start", "3M"]], "disk.img"), ([["save", "copy.img"]], "copy.img"),
                                ([["flash", "download.img", "-y"], ["undo"]], "disk.img")):
            self.in_partition(30 * MIB)
            for command, *arguments in commands:
                self.platter(command, "disk.img", *arguments)
            self.tool("e2fsck", "-fy", self.cut(image), status=1)
            self.holds(image="cut.img")

    def test_a_log_that_chkdsk_has_marked_is_clean(self):
        self.volume("ntfs", 20 * MIB)
        page = bytearray(4096)
        struct.pack_into("<4sHHQIIHhhH", page, 0, b"CHKD", 30, 9, 1234, 4096, 4096, 48, 1, 1, 1)
        page[112:116], page[510::512] = b"\xff" * 4, b"\1" * 8
        log = int(self.tool("ntfsinfo", "-vi2", "disk.img").split("Runlist")[1].split()[5], 16) * 4096
        for client, flags in ((0, 0), (0xFFFF, 2)):
            struct.pack_into("<QHHHHIHHqIHH", page, 48, 1234, 1, 0, client, flags, 46, 208, 48, MIB, 0, 48, 64)
            write_at("disk.img", log, page * 2)
            if flags == 0:
                self.refused("shut down fully", "resize", "disk.img", "--size", "30M")
        self.platter("resize", "disk.img", "--size", "30M")
        self.holds()


class Unclean(Tools):
    def pulled(self, *options):
        """A volume whose last files are in its journal only, as Linux leaves it, with one that is removed and still open."""
        self.need(os.geteuid() == 0 and os.path.exists("/dev/loop-control"), "root, or the loop driver,")
        self.volume("ext4", 40 * MIB, *options, filler=20 * MIB, image="mounted.img")
        os.makedirs("point", exist_ok=True)
        self.tool("mount", "-o", "loop", "mounted.img", "point")
        try:
            with open("point/orphan", "wb", buffering=0) as orphan, open("point/late", "wb", buffering=0) as late:
                orphan.write(noise(99 * KIB, 3))
                os.remove("point/orphan")
                late.write(noise(9 * KIB, 4))
                os.fsync(late.fileno())
                shutil.copy("mounted.img", "volume.img")
        finally:
            self.tool("umount", "point")
        self.assertIn("needs_recovery", self.tool("dumpe2fs", "-h", "volume.img"))
        return dict(FILES, late=noise(9 * KIB, 4))

    def clean(self, files, image):
        self.holds(files, image, 1)
        self.assertRegex(self.tool("dumpe2fs", "-h", "cut.img"), r"(?s)^(?!.*(needs_recovery|orphan_present|First orphan)).*state: +clean")

    def test_a_journal_is_replayed_in_the_change_or_the_copy(self):
        for options in ([], ["-O", "orphan_file"]):
            files = self.pulled(*options)
            self.in_partition(60 * MIB)
            before = digest("disk.img")
            self.assertLess(self.report("save", "disk.img", "plain.img", "-y")["read_bytes"], 32 * MIB)
            self.platter("save", "disk.img", "shrunk.img", "-y", "--shrink")
            self.assertEqual(digest("disk.img"), before)
            self.platter("flash", self.used(99 * MIB, "card.img"), "disk.img", "--grow", "-y")
            self.assertIn("Recover ext4", self.platter("resize", "disk.img", "-p1", "--size", "min"))
            for image in ("plain.img", "shrunk.img", "card.img", "disk.img"):
                self.clean(files, image)
            self.platter("undo", "disk.img")
            self.assertIn("recovering journal", self.tool("e2fsck", "-p", self.cut("disk.img"), status=None))
            self.assertLessEqual(self.status, 1)
            self.holds(files, "cut.img")

    def test_without_a_journal_a_sound_volume_only_loses_its_flag(self):
        self.volume("ext4", 20 * MIB, "-O", "^has_journal", image="volume.img")
        self.tool("debugfs", "-w", "-R", "ssv state 0", "volume.img")
        self.in_partition(30 * MIB)
        self.platter("resize", "disk.img", "-p1", "--size", "max")
        self.clean(FILES, "disk.img")

    def test_what_recovery_does_not_mend_is_refused_or_copied_whole(self):
        for damage in ("freeb 1 600", "ssv journal_uuid random"):
            self.volume("ext4", 20 * MIB)
            self.tool("debugfs", "-w", "-f", "-", "disk.img", stdin=f"{damage}\nfeature needs_recovery\n")
            self.refused("e2fsck -f", "resize", "disk.img", "--size", "30M")
            self.platter("save", "disk.img", "copy.img", "-y")
            self.assertEqual(("is copied as it is" in self.stderr, digest("copy.img")), (True, digest("disk.img")))

    def test_the_volumes_of_a_hibernated_linux_are_left_alone(self):
        self.volume("ext4", 20 * MIB, image="volume.img")
        self.tool("debugfs", "-w", "-R", "feature needs_recovery", "volume.img")
        self.in_partition(40 * MIB, more="30M,,S")
        self.platter("mkfs", "disk.img", "-p2", "--fs", "swap")
        write_at("disk.img", 30 * MIB + 4086, b"S1SUSPEND\0")
        self.refused("hibernated in partition 2", "resize", "disk.img", "-p1", "--size", "25M")

    def test_a_fat_that_is_only_flagged_dirty(self):
        make_tree("tree", FILES)
        windows = lambda: [write_at("disk.img", Bpb("disk.img", MIB).fat + copy * Bpb("disk.img", MIB).fat_sectors * 512 + 7, b"\7") for copy in (0, 1)]
        stale_count = lambda: (write_at("disk.img", MIB + 65, b"\1"), write_at("disk.img", MIB + 512 + 488, b"\5\0"))
        for kind, flag in (("fat16", lambda: write_at("disk.img", MIB + 37, b"\1")), ("fat32", windows), ("fat32", stale_count),
                           ("exfat", lambda: write_at("disk.img", MIB + 106, b"\2"))):
            self.platter("apply", self.used(50 * MIB), stdin=f"size=40M, fs={kind}, from=tree\n")
            flag()
            before = digest("disk.img")
            self.assertLess(self.report("save", "disk.img", "copy.img", "-y")["read_bytes"], 15 * MIB)
            self.assertEqual(digest("disk.img"), before)
            self.platter("resize", "disk.img", "-p1", "--size", "max")
            for image in ("copy.img", "disk.img"):
                self.fsck(image)
                self.assertEqual(self.report("check", image)["findings"], [])
        self.platter("mkfs", "--from", "tree", self.used(9 * MIB))
        write_at("disk.img", 37, b"\1")
        write_at("disk.img", Bpb("disk.img").root, b"B*")
        self.refused("fsck.fat", "resize", "disk.img", "--size", "20M")
        self.assertNotIn("Recover", self.platter("save", "disk.img", "copy.img", "-y"))


class Scratch(Tools):
    def test_a_shrink_relocates_far_more_than_scratch_holds(self):
        files = dict(FILES, large=noise(40 * MIB, 5))
        self.small_tmpdir("64K")
        for kind, options in (("ext4", ["-b", 4096]), ("ext4", ["-b", 1024, "-O", "^flex_bg"]), ("ntfs", [])):
            self.volume(kind, 150 * MIB, *options, filler=70 * MIB, files=files, image="volume.img")
            self.in_partition(151 * MIB)
            said = self.platter("resize", "disk.img", "-p1", "--size", "72M", env={"PLATTER_UNDO_LIMIT": "8M"})
            self.assertRegex(said, r"copying [34]\d(\.\d)? MiB")
            self.holds(files, number=1)
            self.platter("undo", "disk.img")
            self.holds(files, number=1)

    def test_too_little_is_told_with_the_figure_before_any_write(self):
        make_tree("tree", {"large": noise(30 * MIB)})
        self.volume("ext4", 40 * MIB)
        self.small_tmpdir("1M")
        self.refused(f"about 30 MiB of scratch room, and {self.folder}/small has 1 MiB; set TMPDIR", "mkfs", "disk.img", "-y", "--fs", "ext4", "--from", "tree")
        self.tool(*WITHOUT_SECCOMP, "resize", "disk.img", "--size", "30M", status=1)
        self.assertRegex(self.stderr, r"about \d+(\.\d)? MiB of scratch room.*TMPDIR")
        self.tool(*WITHOUT_SECCOMP, "mkfs", "disk.img", "-y", "--fs", "ntfs", status=1)
        self.assertIn("TMPDIR", self.stderr)

    def test_the_figure_for_a_large_growth_is_enough(self):
        self.volume("ext4", 20 * MIB, "-b", 1024)
        self.small_tmpdir("1M")
        self.refused("TMPDIR", "resize", "disk.img", "--size", "150G")
        needed = float(re.search(r"about ([\d.]+) MiB", self.stderr)[1])
        self.tool("mount", "-o", f"remount,size={int(needed) + 1}M", "small")
        self.platter("resize", "disk.img", "--size", "150G", "--dry-run")

    def test_nothing_is_left_after_kill_9(self):
        self.env["TMPDIR"] = str(self.folder / "tmp")
        make_tree(".", {"tmp": None, "copies": None})
        for name in ("resize2fs", "ntfsresize"):
            self.wrap(name, "ls -R $TMPDIR >listing; kill -9 0")
        for kind in ("ext4", "ntfs"):
            self.volume(kind, 20 * MIB)
            for program in ([PLATTER], WITHOUT_SECCOMP):
                self.tool(*program, "resize", "disk.img", "--size", "30M", status=-9)
                self.assertEqual("volume" in pathlib.Path("listing").read_text(), program == WITHOUT_SECCOMP)
                deadline = time.monotonic() + 20
                while os.listdir("tmp") and time.monotonic() < deadline:
                    time.sleep(0.01)
                self.assertEqual(os.listdir("tmp"), [])
        self.tool("strace", "-o", "/dev/null", "-e", "inject=pwrite64:signal=KILL:when=2", PLATTER, "save", "disk.img", "copies/copy.img", status=-9)
        self.assertEqual(os.listdir("copies"), [])


class Programs(Tools):
    def test_a_status_is_learnt_even_where_sigchld_was_ignored(self):
        self.platter("mkfs", "--fs", "ext4", self.used(9 * MIB), preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
        self.assertEqual(self.fsck("disk.img", 0), "ext4")

    def test_no_message_names_a_descriptor(self):
        self.platter("create", self.used(2 * MIB))
        self.refused("disk.img: standard input: no room", "put", "disk.img", "-", "/a", stdin=noise(2 * MIB - 512))
        self.wrap("mke2fs", 'echo "cannot open $file, or $file"; exit 1')
        self.refused("mke2fs failed: cannot open the scratch file, or the scratch file", "mkfs", "disk.img", "-yp1", "--fs", "ext4")
