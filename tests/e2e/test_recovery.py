"""The bad day: a move that is cut off with its record lost, a failing sector, a record in memory."""

import os
import pathlib
import re
import shutil
import struct
import time

import test_reshape
from harness import KIB, MIB, PLATTER, make_tree, noise, read_at, read_tree, write_at
from terminal import Terminal
from test_devices import Loops

BAD_SECTOR = r"""
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>
static int hits(int fd, off_t at, off_t length)
{
    const off_t bad = atol(getenv("BAD_BYTE"));
    return lseek(fd, 0, SEEK_END) == atol(getenv("BAD_DISK_BYTES")) && at <= bad && bad < at + length && (errno = EIO);
}
ssize_t pwrite64(int fd, const void *bytes, size_t length, off_t at)
{
    return hits(fd, at, length) ? -1 : syscall(SYS_pwrite64, fd, bytes, length, at);
}
int fallocate64(int fd, int mode, off_t at, off_t length)
{
    return hits(fd, at, length) ? -1 : syscall(SYS_fallocate, fd, mode, at, length);
}
"""


class Cut(test_reshape.Shapes, Loops):
    def writes(self, *command):
        """How many writes to the disk a command makes, on a copy."""
        self.tool("cp", "disk.img", "trial.img")
        self.tool("strace", "-f", "-o", "trace", "-P", self.folder / "trial.img", "-e", "pwrite64", PLATTER, command[0], "trial.img", *command[1:], "--no-undo", "-y")
        return pathlib.Path("trace").read_text().count("pwrite64(")

    def kill(self, when, *command):
        self.tool("strace", "-f", "-o", "trace", "-P", self.folder / "disk.img", "-e", f"inject=pwrite64:signal=KILL:when={when}", PLATTER, command[0], "disk.img", *command[1:], "-y", status=-9)

    def cut_off(self, *command):
        self.kill(self.writes(*command) // 2, *command)
        self.assertIn("unfinished", self.platter("show", "disk.img"))

    def failing(self, offset):
        if not pathlib.Path("bad.so").exists():
            self.tool("cc", "-shared", "-fPIC", "-o", "bad.so", "-x", "c", "-", stdin=BAD_SECTOR)
        return {"LD_PRELOAD": str(self.folder / "bad.so"), "BAD_BYTE": str(offset), "BAD_DISK_BYTES": str(os.path.getsize("disk.img"))}

    def forget(self):
        shutil.rmtree("state")


class Moves(Cut):
    def test_each_kind_comes_back_from_the_disk_alone(self):
        for kind, table, starts in (("fat32", "dos", ("20481s", "3M")), ("exfat", "gpt", ("20478s", "52M")), ("ext4", "gpt", ("11M", "20000s")), ("ntfs", "dos", ("9M", "20482s"))):
            self.prepare("apply", "-y", "disk.img", "--size", "99M", stdin=f"label: {table}\nstart=10M, size=40M\n")
            self.fill(kind)
            files, entries = self.files(), self.sfdisk("disk.img")
            for start in starts:
                self.cut_off("move", "-p1", "--start", start)
                self.forget()
                self.assertEqual([step["state"] for step in self.report("undo", "--list", "disk.img")["history"]], ["interrupted"])
                self.assertIn("Move partition 1", self.platter("undo", "disk.img"))
                self.assertTrue(self.sfdisk("disk.img") == entries and self.files() == files, (kind, start))
                self.refused("nothing to undo", "undo", "disk.img")

    def test_unknown_data_with_holes_comes_back_with_them_wherever_it_is_cut(self):
        for start in ("3M", "5M"):
            self.tool("sfdisk", self.blank(40 * MIB, "first.img"), stdin="4M,30M,da\n")
            for at in (4, 9, 32):
                write_at("first.img", at * MIB, noise(2 * MIB, at))
            self.tool("cp", "first.img", "disk.img")
            before, moving = read_at("disk.img", 0, 40 * MIB), ["move", "-p1", "--start", start]
            for when in range(3, self.writes(*moving) + 1, 2):
                self.kill(when, *moving)
                self.forget()
                self.platter("undo", "disk.img")
                self.assertTrue(read_at("disk.img", 4 * MIB, 30 * MIB) == before[4 * MIB:34 * MIB], (start, when))
                self.tool("cp", "first.img", "disk.img")
            self.platter(moving[0], "disk.img", *moving[1:])
            self.assertTrue(read_at("disk.img", int(start[0]) * MIB, 30 * MIB) == before[4 * MIB:34 * MIB])

    def test_a_copy_of_the_disk_on_a_larger_one_comes_back_too(self):
        self.prepare("apply", "disk.img", "--size", "30M", stdin="size=20M, from=tree\n")
        self.cut_off("move", "-p1", "--start", "2M")
        pathlib.Path("larger.img").write_bytes(read_at("disk.img", 0, 30 * MIB) + noise(MIB))
        self.platter("undo", "larger.img")
        self.assertTrue(self.mcopy_out("larger.img@@1M") == test_reshape.TREE)

    def test_what_others_did_meanwhile_is_not_passed_over(self):
        for meddling, words in ((lambda: self.tool("sfdisk", "--append", "disk.img", stdin="29M,1M\n"), "changed the disk since"),
                                (lambda: write_at("disk.img", 21 * MIB, noise(3 * MIB)), "overwritten")):
            self.prepare("apply", "-y", "disk.img", "--size", "30M", stdin="size=20M, type=da\n")
            self.cut_off("move", "-p1", "--start", "5M")
            meddling()
            self.refused(words, "undo", "disk.img")
            self.forget()
            self.refused(words, "undo", "disk.img")

    def test_a_record_does_no_harm_once_another_machine_has_gone_back(self):
        self.prepare("apply", "disk.img", "--size", "30M", stdin="size=20M, from=tree\n")
        self.cut_off("move", "-p1", "--start", "2M")
        self.platter("undo", "disk.img", env={"XDG_STATE_HOME": str(self.folder / "other")})
        pathlib.Path("large").write_bytes(noise(16 * MIB))
        self.tool("mcopy", "-i", "disk.img@@1M", "large", "::")
        self.assertIn("taken back already", self.platter("undo", "disk.img"))
        self.assertTrue(self.files() == {**test_reshape.TREE, "large": noise(16 * MIB)})
        self.refused("nothing to undo", "undo", "disk.img")


class Nodes(Cut):
    def card(self, script):
        self.device = self.attach(size=40 * MIB)
        self.platter("apply", self.device, "--no-undo", stdin=script)
        return [self.node(self.device, number + 1) for number in range(script.count("\n"))]

    def steps(self, node):
        return len(self.report("undo", "--list", node)["history"])

    def test_a_put_through_the_node_keeps_what_the_disks_undo_needs(self):
        node, = self.card("from=tree\n")
        pathlib.Path("new").write_bytes(noise(20 * MIB))
        self.platter("create", "-y", self.device)
        self.platter("mkfs", "-y", node)
        self.platter("put", node, "new", "/")
        self.assertEqual((self.steps(self.device), self.steps(node)), (3, 3))
        self.platter("undo", self.device)
        self.platter("undo", node)
        self.refused(f"'platter undo {self.device}'", "undo", node)
        self.platter("undo", self.device)
        self.assertTrue(self.files() == test_reshape.TREE)

    def test_a_node_takes_back_its_own_partitions_last_change_however_that_was_made(self):
        first, second = self.card("size=9M, from=tree\nsize=9M, from=tree\n")
        self.platter("rm", "-r", self.device, "-p1", "/A folder")
        self.platter("mkfs", "-y", second)
        self.assertEqual([self.steps(node) for node in (self.device, first, second)], [2, 1, 1])
        self.platter("undo", first)
        self.assertTrue(self.files(1) == test_reshape.TREE and self.files(2) == {})
        self.platter("undo", first, status=1)
        self.platter("undo", self.device)
        self.assertTrue(self.files(2) == test_reshape.TREE)

    def test_a_forced_undo_through_the_other_node_is_taken_back_too(self):
        node, = self.card("from=tree\n")
        self.platter("mkfs", "-y", node)
        self.tool("mmd", "-i", node, "::new")
        self.platter("undo", self.device, status=1)
        self.platter("undo", "--force", self.device)
        self.assertTrue(self.files() == test_reshape.TREE)
        self.platter("undo", node)
        self.assertEqual(self.files(), {"new": None})


PHOTOS = {"DCIM": None, "DCIM/100CANON": None, **{f"DCIM/100CANON/IMG_{index}.JPG": noise(900 * KIB, index) for index in range(14)},
          "DCIM/101CANON": None, "DCIM/101CANON/LAST.JPG": b"last"}


class WrongFormat(Cut):
    def card(self, old="fat32", *options):
        shutil.rmtree("state", ignore_errors=True)
        make_tree("photos", PHOTOS)
        self.prepare("create", "-y", "disk.img", "--size", "64M", "--fs", old, "--from", "photos")
        self.platter("mkfs", "-y", "-p1", "disk.img", *options)

    def desktop(self, files):
        """Copies them in as a system would that knows nothing of undo."""
        shutil.rmtree("added", ignore_errors=True)
        make_tree("added", files)
        self.platter("put", "--no-undo", "disk.img", "added/.", "/")

    def test_the_folders_and_the_first_data_are_kept(self):
        for old, new in (("fat32", ["--fs", "fat32"]), ("exfat", ["--fs", "fat16"]), ("fat16", ["--fs", "fat32", "-R", "14000"]), ("fat32", ["--fs", "exfat"])):
            self.card(old, *new)
            self.desktop({"a letter": noise(2 * MIB, 99)})
            self.refused("undoing removes or replaces /a letter", "undo", "disk.img")
            self.platter("undo", "--force", "disk.img")
            self.assertTrue(self.files() == PHOTOS, (old, new))

    def test_what_is_kept_and_still_there_is_not_written_again(self):
        self.card()
        self.tool("strace", "-o", "trace", "-P", self.folder / "disk.img", "-e", "pwrite64", PLATTER, "undo", "disk.img")
        self.assertLess(sum(int(line.split()[-1]) for line in pathlib.Path("trace").read_text().splitlines()[:-1]), MIB)

    def test_over_a_desktops_housekeeping_a_plain_undo_asks(self):
        windows = {"System Volume Information/IndexerVolumeGuid": noise(76), "System Volume Information/WPSettings.dat": noise(12), "$RECYCLE.BIN/desktop.ini": noise(129)}
        mac = {".fseventsd/fseventsd-uuid": noise(36), ".Spotlight-V100/Store-V2/store.db": noise(MIB), ".Trashes/501": None, "._.Trashes": noise(4096)}
        for new, files, words in (("fat32", windows, "System Volume Information"), ("exfat", mac, ".fseventsd"), ("fat16", {}, "its files are the same")):
            self.card("fat32", "--fs", new)
            if files:
                self.desktop(files)
            else:
                write_at("disk.img", MIB + 37, b"\1")  # Linux's dirty flag
            self.refused("add --yes", "undo", "disk.img")
            self.assertIn(words, self.stderr)
            self.platter("undo", "--yes", "disk.img")
            self.assertEqual(self.stderr.count("\n"), 1, self.stderr)
            self.assertTrue(self.files() == PHOTOS)
            self.refused("nothing to undo", "undo", "disk.img")

    def test_so_it_does_after_a_wrong_flash(self):
        self.card()
        self.platter("undo", "disk.img")
        self.platter("create", "download.img", "--size", "9M")
        self.platter("flash", "-y", "disk.img", "download.img")
        self.desktop({"System Volume Information/WPSettings.dat": b"1"})
        self.platter("undo", "--yes", "disk.img")
        self.assertTrue(self.files() == PHOTOS)

    def test_a_file_among_the_housekeeping_is_the_users_even_in_a_bin(self):
        for path in (".Trashes/501/essay.txt", "essay.txt", "Android/data/save"):
            self.card()
            self.desktop({"System Volume Information/WPSettings.dat": b"1", path: b"mine"})
            self.refused(f"removes or replaces /{path}", "undo", "disk.img", "--yes")

    def test_housekeeping_after_a_put_leaves_a_sound_volume_or_says_what_to_run(self):
        for name, length in (("a", 1), ("a long name" * 18, 1), ("a", MIB)):
            self.card()
            self.platter("undo", "disk.img")
            make_tree(".", {name: noise(length)})
            self.platter("put", "disk.img", name, "/")
            self.tool("mmd", "-i", "disk.img@@1M", "::System Volume Information")
            self.platter("undo", "--yes", "disk.img")
            told = "may be left damaged" in self.stderr
            self.tool("fsck.fat", "-n", self.cut("disk.img"), status=int(told))
            self.tool("fsck.fat", "-a", "cut.img", status=None)
            self.assertTrue(PHOTOS.items() <= self.mcopy_out("cut.img").items())

    def test_the_files_that_are_lost_beyond_what_is_kept_are_all_named_and_no_others(self):
        make_tree("many", {f"{index:03}": noise(MIB, index % 7) for index in range(80)})
        self.prepare("create", "disk.img", "--size", "100M", "--from", "many")
        self.platter("mkfs", "-y", "-p1", "disk.img")
        make_tree(".", {"small": noise(7 * MIB, 9), "tiny": noise(512)})
        self.tool("mcopy", "-i", "disk.img@@1M", "small", "tiny", "::")
        self.platter("undo", "--force", "disk.img")
        named = set(re.findall(r"/(\d+) on partition 1 cannot", self.stderr))
        self.assertEqual(named, {name for name, data in self.mcopy_out("disk.img@@1M").items() if data != noise(MIB, int(name) % 7)})
        self.assertGreater(len(named), 2)

    def test_an_overwritten_folder_gives_no_invented_names(self):
        self.card()
        self.platter("undo", "disk.img")
        for limit in range(512, 9000, 512):  # the least, so that the folder is not kept
            self.platter("rm", "-r", "disk.img", "/DCIM/101CANON", env={"PLATTER_UNDO_LIMIT": str(limit)}, status=None)
            if self.status == 0:
                break
        make_tree(".", {"video": noise(45 * MIB)})
        self.tool("mcopy", "-i", "disk.img@@1M", "video", "::")
        self.platter("undo", "--force", "disk.img")
        self.assertIn("/DCIM/101CANON/LAST.JPG on partition 1 cannot be restored", self.stderr)
        self.assertIn("fsck.fat", self.stderr)
        self.assertLess(self.stderr.count("\n"), 9, self.stderr)


class Grown(Cut):
    def test_undo_never_cuts_a_volume_that_has_grown_since(self):
        for make, grow in ((["mke2fs", "-qF", "-t", "ext4"], ["resize2fs"]), (["mkswap"], ["mkswap", "-U", "8a1c7f9e-1111-4222-8333-444455556666"])):
            self.tool(*make, "-U", "8a1c7f9e-1111-4222-8333-444455556666", self.used(20 * MIB, "volume.img"))
            self.prepare("apply", "-y", "disk.img", "--size", "60M", stdin="size=20M, image=volume.img\n")
            self.platter("apply", "-y", "disk.img", stdin=self.platter("dump", "disk.img").replace("40960", "102400"))
            self.platter("undo", "--dry-run", "disk.img")
            self.tool(*grow, self.cut("disk.img"))
            write_at("disk.img", MIB, read_at("cut.img", 0, 50 * MIB))
            for options in ([], ["--force"]):
                self.refused("has grown to 50 MiB since", "undo", "disk.img", *options)

    def test_nor_one_that_the_change_had_moved_or_shrunk(self):
        for command in (["move", "--start", "1M"], ["resize", "--size", "15M"]):
            self.prepare("apply", "-y", "disk.img", "--size", "60M", stdin=f"start={3 if command[0] == 'move' else 1}M, size=20M, fs=ext4, from=tree\n")
            self.platter(command[0], "disk.img", "-p1", *command[1:])
            self.tool("sfdisk", "-N1", "disk.img", stdin=",50M\n")
            self.tool("resize2fs", "-f", self.cut("disk.img"))
            write_at("disk.img", MIB, read_at("cut.img", 0, 50 * MIB))
            self.refused("has grown to 50 MiB since", "undo", "disk.img", "--force")

    def test_a_volume_that_was_cut_short_before_goes_back_to_that(self):
        self.prepare("apply", "disk.img", "--size", "30M", stdin="size=20M, from=tree\n")
        self.tool("sfdisk", "-N1", "-W", "never", "disk.img", stdin=",10M\n")
        self.platter("rescue", "-y", "disk.img")
        self.platter("undo", "disk.img")
        self.assertEqual(self.entries()[1]["size"], 20480)


class BadSector(Cut):
    def test_one_that_no_file_needs_does_not_block_undo(self):
        make_tree("tree", {"large": noise(15 * MIB)})
        files = read_tree("tree")
        for start, bad in (("19M", 35 * MIB), ("1M", 5 * MIB), ("1M", MIB)):
            self.prepare("apply", "-y", "disk.img", "--size", "40M", stdin="start=9M, size=20M, from=tree\n")
            self.platter("move", "disk.img", "-p1", "--start", start, env=self.failing(bad), status=1)
            self.platter("undo", "disk.img", env=self.failing(bad))
            self.assertIn(f"from sector {bad // 512} on could not be written", self.stderr)
            self.assertTrue(self.files() == files, start)
            self.refused("nothing to undo", "undo", "disk.img")

    def test_one_that_a_file_needs_does(self):
        self.prepare("apply", "disk.img", "--size", "40M", stdin="start=9M, size=20M, from=tree\n")
        self.platter("move", "disk.img", "-p1", "--start", "19M")
        self.platter("undo", "disk.img", env=self.failing(10 * MIB), status=1)
        self.assertIn("run the undo again", self.stderr)
        self.assertIn("unfinished", self.platter("show", "disk.img"))
        self.platter("undo", "disk.img")
        self.assertTrue(self.files() == test_reshape.TREE)


class Unfinished(Cut):
    CHANGES = (["add", "--size", "2M"], ["delete", "-p1"], ["mkfs", "-p1"], ["create"], ["resize", "-p2", "--size", "4M"], ["move", "-p2", "--start", "last"],
               ["set", "-p2", "--bootable"], ["convert", "--table", "gpt"], ["flash", "tree/SMALL.TXT"], ["resize", "--size", "70M"])

    def cut_card(self, *command):
        shutil.rmtree("state", ignore_errors=True)
        self.prepare("apply", "-y", "disk.img", "--size", "60M", stdin="size=20M, from=tree\nstart=50M, size=3M, fs=fat12\n")
        self.cut_off(*command)

    def test_nothing_else_touches_what_undo_needs_and_all_say_the_same(self):
        for command, words in ((["move", "-p1", "--start", "5M"], "its move was cut off after"), (["resize", "-p1", "--size", "40M"], "its resize was cut off")):
            self.cut_card(*command)
            for name, *options in self.CHANGES:
                self.refused(words, name, "disk.img", "-y", *options)
            said = {re.search(f"{words}.*brings it back", self.platter(name, "disk.img", status=status) + self.stderr)[0]
                    for name, status in (("show", 0), ("check", 4), ("rescue", 1))}
            self.assertEqual(len(said), 1)
            self.platter("put", "disk.img", "-p2", "tree/SMALL.TXT", "/")
            self.platter("undo", "disk.img")
            self.assertTrue(self.files() == test_reshape.TREE and self.files(2) == {"SMALL.TXT": b"small"})
            self.platter("undo", "disk.img")
            self.assertEqual(self.files(2), {})

    def test_without_a_way_back_the_volume_can_be_given_up_and_nothing_less(self):
        self.cut_card("resize", "-p1", "--size", "40M")
        self.refused("'platter undo --forget'", "mkfs", "disk.img", "-y", "-p1")
        self.platter("undo", "--forget", "disk.img")
        self.refused("no record of that", "add", "disk.img", "--size", "2M")
        self.platter("mkfs", "disk.img", "-y", "-p1")
        self.platter("add", "disk.img", "--size", "2M")

    def test_with_the_table_lost_too_rescue_finds_the_mark(self):
        self.cut_card("move", "-p1", "--start", "5M")
        self.forget()
        write_at("disk.img", 0, bytes(512))
        self.assertIn("its move was cut off", self.platter("rescue", "-y", "disk.img"))
        self.platter("undo", "--force", "disk.img")
        self.assertTrue(self.files() == test_reshape.TREE)

    def test_a_flash_that_was_cut_off_can_be_done_again(self):
        pathlib.Path("download").write_bytes(noise(9 * MIB))
        self.cut_card("flash", "download")
        self.platter("flash", "-y", "disk.img", "download")


class RecordInMemory(Cut, Terminal):
    def test_it_is_said_beforehand_and_a_terminal_is_asked(self):
        self.need_root()
        os.mkdir("ram")
        live = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs none ram && XDG_STATE_HOME=$PWD/ram/state exec "$@"', "sh"]
        self.prepare("apply", "disk.img", "--size", "40M", stdin="size=9M, from=tree\nstart=30M, size=3M, type=da\n")
        for command, is_told in ((["resize", "-p1", "--size", "12M"], True), (["move", "-p1", "--start", "2M"], False), (["label", "-p1", "X"], False),
                                 (["move", "-p2", "--start", "61441s"], True), (["resize", "-p1", "--size", "13M", "--dry-run"], True)):
            self.tool(*live, PLATTER, command[0], "disk.img", *command[1:])
            self.assertEqual("XDG_STATE_HOME" in self.stderr, is_told, command)
        for answer, status, sectors in (("no", 1, 24576), ("yes", 0, 28672)):
            self.start("resize", "disk.img", "-p1", "--size", "14M", under=live)
            self.see("kept in memory", "Type yes")
            self.press(f"{answer} Enter", f"ended {status}")
            self.assertEqual(self.entries()[1]["size"], sectors)


class Ghosts(Cut):
    def test_a_move_on_a_device_leaves_none_and_neither_does_its_undo(self):
        device = self.attach(size=150 * MIB)
        for kind in ("fat32", "exfat", "ext4", "ntfs"):
            self.used(150 * MIB)
            self.platter("apply", "-y", device, stdin=f"start=50M, size=40M, fs={kind}" + ", from=tree" * (kind != "ntfs"))
            for command, start in ((["move", "-p1", "--start", "100M"], 204800), (["undo"], 102400), (["move", "-p1", "--start", "61M"], 124928), (["move", "-p1", "--start", "1M"], 2048)):
                self.platter(command[0], device, *command[1:], env={"PLATTER_UNDO_LIMIT": "1M"})  # so that undo cannot simply restore all
                self.tool("cp", "disk.img", "lost.img")
                write_at("lost.img", 0, bytes(512))
                self.assertEqual([find["start"] for find in self.report("rescue", "--dry-run", "lost.img")["found"]], [start], (kind, command))


class WorseDay(Cut, Terminal):
    def card(self, script="start=10M, size=12M, from=tree\n", *options):
        shutil.rmtree("state", ignore_errors=True)
        self.prepare("apply", "-y", "disk.img", "--size", "50M", *options, stdin=script)

    def test_the_record_stands_in_for_a_mark_that_is_destroyed(self):
        for start, anchor in (("30M", 10), ("11M", 10), ("9M", 9), ("20481s", 10)):
            for damage in ((0, bytes(512)), (200, b"x")):
                self.card()
                self.cut_off("move", "-p1", "--start", start)
                write_at("disk.img", anchor * MIB + damage[0], damage[1])
                self.platter("undo", "disk.img")
                self.assertTrue(self.files() == test_reshape.TREE, (start, damage))

    def test_a_volume_that_was_made_over_the_mark_is_not_undone_unasked(self):
        self.card()
        self.cut_off("move", "-p1", "--start", "30M")
        self.tool("mkfs.fat", "--offset", 20480, "disk.img", 100)
        self.platter("undo", "disk.img", status=None)
        self.assertEqual(self.blkid("disk.img", 10 * MIB)["VERSION"], "FAT12")

    def test_a_log_that_cannot_be_erased_costs_no_other_step(self):
        self.card()
        self.platter("mkdir", "disk.img", "/kept")
        os.rename("state", "home")
        self.cut_off("move", "-p1", "--start", "11M")
        self.forget()
        os.rename("home", "state")
        log, = struct.unpack("<Q", read_at("disk.img", 10 * MIB + 176, 8))
        self.platter("undo", "disk.img", env=self.failing(log + 1000))
        self.assertIn("the disk is failing", self.stderr)
        self.assertTrue(self.files() == {**test_reshape.TREE, "kept": None})

    def test_the_rest_of_a_stack_is_judged_on_the_disk_that_another_machine_left(self):
        self.card("size=30M, from=tree\n")
        resizing = self.writes("resize", "-p1", "--size", "14M")
        self.start("disk.img", under=["strace", "-f", "-o", "trace", "-P", self.folder / "disk.img", "-e", f"inject=pwrite64:signal=KILL:when={resizing + 6}"])
        self.see("FAT16")
        self.press("r 14M Enter", "Writing this will copy")
        self.press("'>' 3M Enter", "6144")
        self.press("W", "Type yes")
        self.tmux("send-keys", "yes", "Enter")
        self.wait_for_mark()
        self.platter("undo", "disk.img", env={"XDG_STATE_HOME": str(self.folder / "other")})
        self.tool("mcopy", "-i", "disk.img@@1M", "tree/SMALL.TXT", "::new")
        self.refused("changed the disk since", "undo", "disk.img")

    def wait_for_mark(self):
        for _ in range(600):
            if pathlib.Path("trace").read_text().endswith("SIGKILL +++\n"):
                break
            time.sleep(0.05)
        self.assertIn("its move was cut off", self.platter("show", "disk.img"))

    def test_a_forced_undo_that_is_cut_off_can_simply_be_run_again(self):
        for when in (3, 5, 8):
            self.card()
            self.platter("move", "disk.img", "-p1", "--start", "11M")
            self.tool("mmd", "-i", "disk.img@@11M", "::extra")
            self.kill(when, "undo", "--force")
            self.assertIn("taken back first", self.platter("undo", "--force", "disk.img"))
            self.assertTrue(self.files() == {**test_reshape.TREE, "extra": None}, when)

    def test_the_mark_tells_an_images_sector_size(self):
        self.card("start=10M, size=12M, from=tree\n", "--sector-size", 4096)
        self.cut_off("move", "-p1", "--start", "11M")
        self.forget()
        self.platter("undo", "disk.img")
        self.assertTrue(self.mcopy_out("disk.img@@10M") == test_reshape.TREE)

    def test_it_is_seen_behind_another_mark_and_from_a_node_at_the_old_start(self):
        self.card("size=4M\nstart=10M, size=12M, from=tree\n")
        self.cut_off("move", "-p2", "--start", "9M")
        self.forget()
        write_at("disk.img", MIB, read_at("disk.img", 9 * MIB, 128))
        self.need_root()
        device = self.tool("losetup", "--find", "--show", "disk.img").strip()
        self.addCleanup(self.tool, "losetup", "--detach", device)
        self.tool("addpart", device, 2, 20480, 24576)
        self.addCleanup(self.tool, "delpart", device, 2, status=None)
        self.refused(f"run that on the whole disk, {device}", "mkfs", self.node(device, 2), "-y")
        self.platter("undo", device)
        self.assertTrue(self.mcopy_out("disk.img@@10M") == test_reshape.TREE)
