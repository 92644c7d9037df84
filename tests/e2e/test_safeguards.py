"""Flushes, caches and guards that no result shows on a machine that stays up. `make mutants` takes each out."""

import contextlib
import fcntl
import gzip
import os
import pathlib
import re
import subprocess
import threading

from harness import KIB, MIB, PLATTER, Case, digest, make_tree, noise, read_at, write_at
from terminal import Terminal
from test_tools import WITHOUT_SECCOMP

ALLWINNER = b"\x16\0\0\xeaeGON.BT0" + noise(32756)


class Flushes(Case):
    def calls(self, *arguments, inject=(), **options):
        """What the command does to files, as words such as write:disk.img, with repeats left out."""
        kinds = {"pwrite64": "write", "fallocate": "write", "pread64": "read", "fdatasync": "flush", "fsync": "flush", "ftruncate": "resize",
                 "fadvise64": "forget", "linkat": "name", "rename": "name", "unlink": "name", "seccomp": None}
        self.tool("strace", "-fy", "-s0", "-o", "trace", "-e", "trace=" + ",".join(kinds), *inject, PLATTER, *arguments, **options)
        words = []
        for call, path in re.findall(r"^\d+ +(\w+)\((?:\d+<([^>]*)>)?", pathlib.Path("trace").read_text(), re.M):
            name = re.sub(r"#\d+", "unnamed", re.sub(r".*\.undo.*", "record", "." if path == str(self.folder) else os.path.basename(path)))
            word = f"{kinds[call]}:{name}".rstrip(":")
            words += [word] * (words[-1:] != [word])
        return " ".join(words)

    def test_a_change_ends_with_a_flush_even_if_it_fails(self):
        self.platter("create", self.used(9 * MIB))
        self.assertRegex(self.calls("mkdir", "disk.img", "d", "--no-undo"), "write:disk.img flush:disk.img$")
        failing = ["-P", self.folder / "disk.img", "-e", "inject=pwrite64:error=EIO:when=1"]
        self.assertRegex(self.calls("mkdir", "disk.img", "e", "--no-undo", inject=failing, status=1), "write:disk.img flush:disk.img$")

    def test_a_new_file_is_flushed_and_then_its_name(self):
        self.assertRegex(self.calls("create", "disk.img", "--size", "9M"), r"flush:unnamed name flush:\.$")
        self.assertRegex(self.calls("save", "disk.img", "copy.img"), r"flush:unnamed name flush:\.$")

    def test_an_image_is_cut_short_only_when_all_else_is_flushed(self):
        self.platter("mkfs", self.used(9 * MIB))
        self.assertRegex(self.calls("resize", "disk.img", "--size", "5M", "--no-undo"), "write:disk.img flush:disk.img resize:disk.img")

    def test_an_image_is_verified_from_its_medium(self):
        make_tree(".", {"download": noise(MIB)})
        self.assertIn("flush:disk.img forget:disk.img read:disk.img", self.calls("flash", self.used(9 * MIB), "download", "-y", "--no-undo"))

    def test_what_a_stream_wrote_is_in_the_record_before_that_is_finished(self):
        make_tree(".", {"volume.gz": gzip.compress(noise(MIB))})
        self.platter("apply", self.used(9 * MIB), stdin=",\n")
        calls = self.calls("apply", "disk.img", "-y", stdin="image=volume.gz\n")
        self.assertIn("write:record flush:record", calls.split("write:disk.img")[-1])

    def test_forgetting_is_flushed(self):
        self.platter("create", self.used(9 * MIB))
        self.assertRegex(self.calls("undo", "--forget", "disk.img", "-y"), "name flush:platter$")

    def test_a_step_learns_that_it_is_out_of_reach_before_it_is(self):
        make_tree(".", {"old/file": noise(6 * MIB), "new": noise(6 * MIB, 1)})
        self.platter("create", self.used(9 * MIB), "--from", "old", "--no-undo")
        self.platter("rm", "disk.img", "file")
        calls = self.calls("put", "disk.img", "new", "/", env={"PLATTER_UNDO_LIMIT": "1M"})
        self.assertIn("out of reach", self.stderr)
        self.assertRegex(calls.split("write:disk.img")[0], "name flush:platter .*write:record flush:record")

    def test_scratch_is_asked_about_holes_once_it_has_stored_them(self):
        self.assertRegex(self.calls("mkfs", "--fs", "ext4", self.used(9 * MIB), inject=WITHOUT_SECCOMP[-3:-1]), "write:volume resize:volume flush:volume")


class Caches(Terminal):
    """A loop device keeps a cache of its own, so writing to its image changes the medium behind that."""

    def attach(self):
        self.need(os.geteuid() == 0 and os.path.exists("/dev/loop-control"), "root, or the loop driver,")
        device = self.tool("losetup", "--find", "--show", self.used(9 * MIB)).strip()
        self.addCleanup(self.tool, "losetup", "--detach", device)
        return device

    @contextlib.contextmanager
    def losing(self, offset):
        done = threading.Event()

        def spoil():
            while not done.wait(0.001):
                write_at("disk.img", offset, b"lost")
        thread = threading.Thread(target=spoil)
        thread.start()
        try:
            yield ["strace", "-o", "/dev/null", "-e", "inject=fdatasync:delay_exit=300ms", PLATTER]
        finally:
            done.set()
            thread.join()

    def test_what_the_medium_has_lost_is_not_read_from_the_cache(self):
        device = self.attach()
        make_tree(".", {"download": noise(MIB)})
        with self.losing(500 * KIB) as slowly:
            self.tool(*slowly, "flash", device, "download", "-y", "--no-undo", status=1)
        self.assertIn("verification failed", self.stderr)
        with self.losing(0) as slowly:
            self.tool(*slowly, "mkfs", device, "-y", "--no-undo", status=1)
        self.assertIn("did not keep", self.stderr)

    def test_what_others_wrote_is_seen(self):
        device = self.attach()
        self.platter("mkfs", device)
        with open(device, "rb") as held:  # the cache lasts while anything has it open
            held.read(MIB)
            self.tool("fatlabel", "disk.img", "OTHER")
            self.assertIn("OTHER", self.platter("show", device))
        self.start(device)
        self.see("OTHER")
        self.press("f Enter W", "Type yes")
        self.tool("fatlabel", "disk.img", "THIRD")
        self.press("yes Enter", "something else has changed")


class Guards(Terminal):
    def leave(self):
        """Ends the editor, and waits for it to let go of the disk."""
        self.tmux("kill-server", status=None)
        with open("disk.img", "ab") as disk:
            fcntl.flock(disk, fcntl.LOCK_EX)

    def board(self, table="dos"):
        """A card with a boot loader in front of its partition."""
        self.leave()
        self.platter("apply", self.used(40 * MIB), "--no-undo", stdin=f"label: {table}\nstart=20M, size=10M, fs=fat16\n")
        write_at("disk.img", 8192, ALLWINNER)
        write_at("disk.img", 20 * MIB + 37, b"\1")  # something to repair
        self.start("disk.img")
        self.see("FAT16")
        self.press("Home Down", "Partition 1")

    def test_each_road_of_the_editor_tells_of_a_boot_loader(self):
        make_tree(".", {"download": noise(MIB)})
        for table, keys in (("dos", "p Down Enter W"), ("dos", "= W"), ("dos", "1 download Enter"), ("gpt", "c r")):
            self.board(table)
            self.press(keys, "DESTROY the Allwinner boot loader")

    def test_the_editor_writes_nothing_at_once_while_edits_are_pending(self):
        self.board()
        self.press("b", "1 change")
        for keys in ("1", "e", "c r"):
            self.press(keys, "write them or take")
            self.press("Escape", gone="write them or take")
        self.write()
        self.press("b Z", "write them or take")

    def test_the_editor_looks_at_the_disk_before_each_question_and_after_it(self):
        for before, after, env in (("", "b W", None), ("", "1", None), ("", "Z", None), ("Z", "yes Enter", None),
                                   ("f Enter W yes Enter", "yes Enter", {"PLATTER_UNDO_LIMIT": "1K"})):
            self.leave()
            self.platter("create", "-y", self.used(9 * MIB))
            self.start("disk.img", env=env)
            self.see("FAT16")
            if before:
                self.press(before, "Type yes", *(["No undo"] if env else []))
            write_at("disk.img", 440, b"ANEW")
            unchanged = digest("disk.img")
            self.press(after, "the disk since it was read")
            self.assertEqual(digest("disk.img"), unchanged)

    def test_a_disk_that_has_come_into_use_is_neither_written_nor_copied(self):
        self.need(os.geteuid() == 0 and os.path.exists("/dev/loop-control"), "root, or the loop driver,")
        self.platter("mkfs", "--fs", "ext4", self.used(9 * MIB))
        self.start("disk.img")
        self.see("ext4")
        self.press("f Enter W", "Type yes")
        device = self.tool("losetup", "--find", "--show", "disk.img").strip()
        self.addCleanup(self.tool, "losetup", "--detach", device)
        self.press("yes Enter", "attached to the loop")
        self.refused("attached to the loop", "save", "disk.img", "copy.img")
        os.mkdir("point")
        self.tool("mount", "-r", device, "point")
        self.addCleanup(self.tool, "umount", self.folder / "point")
        target = self.tool("losetup", "--find", "--show", self.used(9 * MIB, "target.img")).strip()
        self.addCleanup(self.tool, "losetup", "--detach", target)
        self.refused("is mounted", "flash", target, device, "-y")

    def test_an_image_that_an_emulator_has_is_not_copied(self):
        self.platter("mkfs", self.used(9 * MIB))
        with open("disk.img", "r+b") as held:
            os.lockf(held.fileno(), os.F_LOCK, 0)
            self.platter("save", "disk.img", "copy.img", status=1)
        self.assertIn("emulator", self.stderr)

    def test_a_new_image_that_has_a_name_at_once_is_locked(self):
        stopped = ["strace", "-o", "trace", "-e", "inject=access:error=ENOENT", "-e", "inject=fdatasync:delay_enter=20s"]
        self.need(self.tool("strace", "-V"), "strace")
        with subprocess.Popen([*stopped, PLATTER, "create", "disk.img", "--size", "9M"], env=self.env, start_new_session=True) as first:
            while not os.path.exists("disk.img") or read_at("disk.img", 510, 2) != b"\x55\xaa":
                self.assertIsNone(first.poll())
            self.platter("mkfs", "-y", "disk.img", status=None)
            os.killpg(first.pid, 9)
        self.assertIn("has locked it", self.stderr)

    def test_partitions_that_overlap_are_neither_reshaped_nor_given_a_dos(self):
        make_tree("dos", {"kernel.sys": b"k", "command.com": b"c"})
        self.platter("apply", self.used(20 * MIB), stdin="size=9M, fs=fat16\nsize=5M\n")
        write_at("disk.img", 462 + 8, (8192).to_bytes(4, "little"))
        for command, *arguments in (["boot", "--dos", "dos"], ["resize", "--size", "2M"], ["mkdir", "d"]):
            self.refused("overlap", command, "disk.img", "-p1", *arguments)

    def test_converting_tells_of_data_under_the_new_table(self):
        self.platter("apply", self.used(20 * MIB), stdin="size=9M\n")
        self.platter("convert", "disk.img", "--table", "gpt")
        self.assertIn("overwrites data in sectors 1 to 33", self.stderr)
