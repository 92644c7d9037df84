"""Undo from the command line, and writes that fail or are interrupted."""

import fcntl
import os
import pathlib
import resource
import shutil
import zlib

from harness import MIB, PLATTER, Case, digest, make_tree, noise, write_at


class Undo(Case):
    def setUp(self):
        super().setUp()
        make_tree("tree", {"photo.jpg": noise(300000), "sub/note": b"note"})
        self.platter("create", "disk.img", "--size", "40M", "--from", "tree")

    def records(self):
        return sorted(pathlib.Path("state/platter").iterdir())

    def test_every_change_steps_back_byte_for_byte(self):
        changes = [["put", "tree", "/copy"], ["label", "NEW"], ["rm", "-r", "/sub"], ["mkdir", "/d"],
                   ["boot", "--boot-file", "photo.jpg"], ["retranslate", "--geometry", "4/17"],
                   ["mkfs", "-p1", "-F32", "--from", "tree"], ["mkfs", "-p1", "--fs", "ext4"], ["mkfs", "--fs", "ntfs"],
                   ["create", "--table", "gpt", "--fs", "exfat"], ["apply"], ["create", "--size", "9M"],
                   ["create", "--size", "50M"]]
        states = []
        for command, *arguments in changes:
            states.append(digest("disk.img"))
            self.platter(command, "disk.img", "-y", *arguments, stdin="label: dos\n,,E\n,\n")
        self.assertEqual(len(self.report("undo", "--list", "disk.img")["history"]), len(changes))
        self.assertEqual({record.stat().st_mode & 0o777 for record in self.records()}, {0o600})
        for state in reversed(states):
            self.assertIn("cannot bring back data", self.platter("undo", "disk.img"))
            self.assertEqual(digest("disk.img"), state)
        self.refused("nothing to undo", "undo", "disk.img")

    def test_old_bytes_come_back_after_a_format_and_a_put(self):
        before = digest(self.used(20 * MIB, "used.img"))
        self.platter("create", "used.img", "--from", "tree")
        self.platter("undo", "used.img")
        self.assertEqual(digest("used.img"), before)
        self.platter("create", "used.img")
        self.platter("put", "used.img", "tree", "/")
        self.assertLess(self.records()[-1].stat().st_size, 20000)
        self.platter("undo", "used.img")
        self.platter("undo", "used.img")
        self.assertIn("later writes replaced", self.stderr)
        self.assertEqual(self.blkid("used.img"), {})

    def test_zero_ranges_take_no_room(self):
        self.platter("mkfs", self.blank(2047 << 30, "huge.img"))
        self.assertLess(self.records()[-1].stat().st_size, 8192)

    def test_later_changes_and_other_disks_are_refused(self):
        self.platter("mkfs", "-y", "-p1", "disk.img")
        self.tool("mmd", "-i", "disk.img@@1M", "::/new")
        self.refused("something else has changed", "undo", "disk.img")
        os.rename("disk.img", "moved.img")
        shutil.copy("moved.img", "disk.img")
        self.refused("different disk", "undo", "disk.img")
        self.platter("undo", "--force", "moved.img")
        self.assertIn("photo.jpg", self.platter("ls", "moved.img"))

    def test_a_damaged_or_newer_record_is_not_used(self):
        self.platter("mkfs", "-y", "-p1", "disk.img")
        record, = self.records()
        whole = record.read_bytes()
        for offset, words in ((30, "damaged"), (4100, "damaged"), (len(whole) - 1, "damaged"), (9, "newer platter")):
            write_at(record, offset, bytes([whole[offset] ^ 1]))
            self.refused(words, "undo", "disk.img", "--force")
            record.write_bytes(whole)

    def test_a_record_of_format_1_still_restores(self):
        """The record was made by formatting 160 KiB of old bytes."""
        before = digest(self.used(160 << 10, "old.img"))
        self.platter("mkfs", "--invariant", "old.img")
        self.records()[-1].write_bytes(zlib.decompress((pathlib.Path(__file__).parent / "undo-format-1.z").read_bytes()))
        self.platter("undo", "--force", "old.img")
        self.assertEqual(digest("old.img"), before)

    def test_without_a_record_it_goes_on_only_when_told(self):
        pathlib.Path("file").touch()
        homeless = {"XDG_STATE_HOME": str(self.folder / "file")}
        for env in (homeless, {"XDG_STATE_HOME": "", "HOME": ""}, {"PLATTER_UNDO_LIMIT": "1K"}):
            self.refused("--no-undo", "mkfs", "disk.img", "-y", "-p1", env=env)
        self.assertEqual(self.records(), [])
        self.platter("mkfs", "disk.img", "-y", "-p1", "--no-undo", env=homeless)
        self.platter("mkfs", self.blank(9 * MIB, "blank.img"), env=homeless)

    def test_old_records_are_pruned(self):
        for index in range(8):
            self.platter("label", "disk.img", f"L{index}", env={"PLATTER_UNDO_TOTAL": "20K"})
        self.assertLessEqual(sum(record.stat().st_size for record in self.records()), 20 << 10)
        self.assertIn("L7", self.platter("undo", "--list", "disk.img").splitlines()[0])

    def test_two_platters_never_write_one_disk(self):
        with open("disk.img", "rb") as other:
            fcntl.flock(other, fcntl.LOCK_EX)
            self.refused("in use", "label", "disk.img", "X")
            self.platter("show", "disk.img")

    def injected(self, fault, *arguments, status=1):
        """Runs platter with a system call on the image made to fail."""
        self.tool("strace", "-o", "/dev/null", "-P", self.folder / "disk.img", "-e", f"inject={fault}", PLATTER,
                  *arguments, status=status)
        return self.stderr

    def test_failed_writes_tell_the_state_and_can_be_undone(self):
        before = digest("disk.img")
        for fault, cause in (("pwrite64:error=EIO:when=2", "Input/output error"),
                             ("pwrite64:error=ENOSPC:when=1+", "No space left"),
                             ("pwrite64:retval=0:when=2+", "No space left"),
                             ("fdatasync:error=EIO:when=2", "cannot flush")):
            message = self.injected(fault, "mkfs", "-y", "-p1", "-F32", "disk.img")
            self.assertIn(cause, message)
            self.assertIn("partly written; 'platter undo disk.img' restores it", message)
            self.assertIn("cut off", self.platter("undo", "--list", "disk.img"))
            self.platter("undo", "disk.img")
            self.assertEqual(digest("disk.img"), before)

    def test_ctrl_c_stops_at_a_safe_point_and_a_kill_is_undone(self):
        make_tree(".", {"big": noise(MIB) * 8})
        self.assertIn("interrupted; nothing was changed", self.injected("pwrite64:signal=INT:when=2", "put", "disk.img", "big", "/"))
        self.fsck("disk.img")
        before = digest("disk.img")
        self.injected("fdatasync:signal=KILL:when=2", "create", "-y", "--fs", "exfat", "disk.img", status=-9)
        self.injected("pwrite64:signal=KILL:when=2", "undo", "disk.img", status=-9)
        self.platter("undo", "disk.img")
        self.assertEqual(digest("disk.img"), before)

    def test_a_failed_create_leaves_nothing(self):
        names = os.listdir()
        self.platter("create", "new.img", "--size", "9M", status=1,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (MIB, MIB)))
        self.tool("strace", "-o", "/dev/null", "-e", "inject=pwrite64:signal=KILL:when=2", PLATTER, "create", "new.img",
                  "--size", "9M", status=-9)
        self.assertEqual(os.listdir(), names)
