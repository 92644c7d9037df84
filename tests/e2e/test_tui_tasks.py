"""The editor's whole tasks, walked to their end and judged by outside tools."""

import gzip
import hashlib
import os
import pathlib
import time

from harness import GIB, KIB, MIB, Bpb, digest, make_tree, noise, read_at, read_tree, write_at
from terminal import Terminal

TREE = {"notes.txt": b"first line\r\nsecond line\r\n", "big.bin": noise(3 * MIB)}


class Tasks(Terminal):
    def setUp(self):
        super().setUp()
        make_tree("tree", TREE)

    def places(self):
        return [(entry["start"] // 2048, entry["size"] // 2048) for entry in self.sfdisk("disk.img")["partitions"]]

    def test_a_download_is_offered_to_a_stick_that_is_plugged_in_later(self):
        self.prepare("create", "os.img", "--size", "9M", "--from", "tree")
        make_tree(".", {"os.img.gz": gzip.compress(read_at("os.img", 0, 9 * MIB), 1), "m/proc/self/mountinfo": b"", "m/sys/block": None, "m/dev/xc": bytes(40 * MIB)})
        self.start("os.img.gz", env={"PLATTER_SYSROOT": str(self.folder / "m")})
        self.see("Flash os.img.gz to which disk?")
        make_tree("xc", {"dev": b"4000:32", "size": b"81920", "removable": b"1", "device/model": b"Stick"})
        os.rename("xc", "m/sys/block/xc")
        self.see("> xc")
        self.press("Enter Up y Enter", "Type yes")
        self.press("yes Enter", "all is verified", "Resize partition 1")
        self.assertTrue(self.mcopy_out("m/dev/xc@@1M") == TREE and Bpb("m/dev/xc", MIB).total == 39 * 2048)

    def test_a_list_beside_the_download_is_offered_and_an_archive_asks_which_image(self):
        os.mkdir("down")
        for label in ("LITE", "FULL"):
            self.prepare("create", f"{label}.img", "--size", "9M", "--label", label)
        self.tool("zip", "-1", "down/both.zip", "LITE.img", "FULL.img")
        self.tool("gzip", "-1", "-c", "LITE.img")
        make_tree("down", {"lone.gz": self.stdout, "lone.gz.sha1": hashlib.sha1(b"another").hexdigest().encode(), "SHA512SUMS": b"0" * 128 + b"  other.zip"})
        for program, name in (("md5sum", "MD5SUMS"), ("sha256sum", "SHA256SUMS")):
            make_tree("down", {name: self.tool(program, "both.zip", cwd="down").encode()})
        self.prepare("create", "disk.img", "--size", "20M")
        self.start("disk.img")
        self.see("FAT")
        self.press("1 down/lo Tab", "down/lone.gz.sha1")
        self.press("Enter", "its SHA-1 is")
        self.press("Down C-u Up End", "optional: a digest")
        self.press("C-u down/both.zip", "down/SHA256SUMS")
        self.press("Enter", "Which image in the archive?", "LITE.img", "FULL.img")
        self.press("End Enter", "The SHA-256 is right", "The image holds: MBR", "Type yes")
        self.press("yes Enter", "all is verified", '"FULL"')
        self.assertEqual(self.blkid("disk.img", MIB)["LABEL"], "FULL")

    def test_a_plus_sign_in_a_size_gets_a_warning(self):
        self.prepare("create", "disk.img", "--size", "40M")
        self.start("disk.img")
        self.see("FAT")
        self.press("r C-u +20M", "means exactly 20 MiB")

    def test_an_image_that_is_too_large_brings_an_offer_to_fit_it(self):
        self.prepare("create", "os.img", "--size", "30M", "--from", "tree")
        self.prepare("create", "disk.img", "--size", "20M")
        self.start("disk.img")
        self.see("FAT")
        self.press("1 os.img Enter", "Shrink its copy to fit?")
        self.press("y", "from 29 MiB to 19 MiB", "Type yes")
        self.press("yes Enter", "all is verified")
        self.assertTrue(self.places() == [(1, 19)] and self.mcopy_out("disk.img@@1M") == TREE)

    def test_fitting_can_be_chosen_for_an_image_that_does_not_tell_its_size(self):
        self.prepare("apply", "os.img", "--size", "30M", stdin="size=9M, from=tree\n"), self.tool("gzip", "-1", "os.img")
        self.prepare("create", "disk.img", "--size", "20M")
        self.start("disk.img")
        self.see("FAT")
        self.press("1 os.img.gz Down Down Left", "shrunk to fit")
        self.press("Enter", "Type yes")
        self.press("yes Enter", "all is verified")
        self.assertTrue(self.places() == [(1, 9)] and self.mcopy_out("disk.img@@1M") == TREE)

    def test_flash_save_erase_and_dos_from_the_first_screen(self):
        self.platter("create", "tree/os.img", "--size", "9M", "--label", "OS")
        make_tree("dos", {"kernel.sys": noise(40 * KIB), "command.com": b"shell"})
        self.start(self.used(40 * MIB))
        self.see("Choose a partition table", "Flash an image or ISO", "Make a DOS disk")
        self.press("j j j j Enter tree C-o", "os.img", "Space: take")
        self.press("End Enter Enter yes Enter", "All is written")
        self.press("x 4 Enter", "Save the disk (40 MiB) to backup.img.zst")
        self.tool("zstdcat", "backup.img.zst")
        # Only the volume's free space, from the end of its structures on, is left out.
        self.assertTrue(self.stdout == read_at("disk.img", 0, Bpb("disk.img", MIB).data).ljust(9 * MIB, b"\0") + read_at("disk.img", 9 * MIB, 31 * MIB))
        self.press("x 2 STICK Enter", 'DESTROY FAT16 "OS"')
        self.press("yes Enter", "All is written")
        self.assertEqual((self.blkid("disk.img", MIB)["LABEL"], self.places()), ("STICK", [(1, 39)]))
        self.press("x 3 dos Enter", "FreeDOS", "Type yes")
        self.press("yes Enter", "All is written")
        self.assertIn("KERNEL   SYS", self.tool("mdir", "-a", "-i", f"disk.img@@{self.sfdisk('disk.img')['partitions'][0]['start'] * 512}"))

    def test_a_size_that_does_not_fit_offers_to_make_room(self):
        self.prepare("apply", "disk.img", "--size", "100M", stdin="size=20M, from=tree\nstart=30M, size=40M, fs=ext4\nsize=10M, fs=swap\n")
        self.start("disk.img")
        self.see("FAT16")
        self.press("r 70M", "Enter looks for room")
        self.press("Enter", "could give up to 9 MiB: the key r")
        self.press("x", "21 MiB short")
        self.press("C-u 40M Enter", "[1: 40 MiB] [2: 40 MiB, moved]", "y: yes")
        self.press("n", "no room was made")
        self.press("Enter y", "1 change not written", gone="Resize partition")
        self.press("j r 35M Enter", "35 MiB", gone="Resize partition")
        self.press("j n 14M Enter", "[4: 14 MiB, new]")
        self.press("y W", "Type yes")
        self.press("yes Enter", "All is written")
        self.assertEqual([size for _, size in self.places()], [40, 35, 10, 14])
        self.assertTrue(self.mcopy_out("disk.img@@1M") == TREE and (self.fsck("disk.img"), self.fsck("disk.img", 2)) == ("vfat", "ext4"))
        self.press("x Z yes Enter", "All is written")
        self.assertEqual(self.places(), [(1, 20), (30, 40), (70, 10)])

    def test_dragging_converting_and_reverting(self):
        self.prepare("apply", "disk.img", "--size", "100M", stdin="size=40M, from=tree\nstart=80M, size=10M, fs=ext4\n")
        before = digest("disk.img")
        self.start("disk.img")
        self.see("FAT16")
        self.press("r", "The size can be from 4M to 79M")
        self.press("Left Left Down Right Right Down End", "[36M", "[44M", "Up to 3")
        self.press("Enter", "Writing this will copy")
        self.press("j r", "Resize partition")
        self.press("15M Enter", "15 MiB", gone="Resize partition")
        self.press("=", "The table is now GPT")
        self.assertEqual(digest("disk.img"), before)
        self.write()
        self.assertEqual((self.sfdisk("disk.img")["label"], self.places()), ("gpt", [(44, 36), (80, 15)]))
        self.assertTrue(self.mcopy_out("disk.img@@44M") == TREE and (self.fsck("disk.img"), self.fsck("disk.img", 2)) == ("vfat", "ext4"))
        self.press("Z yes Enter", "All is written")
        self.assertTrue(self.places() == [(1, 40), (80, 10)] and self.mcopy_out("disk.img@@1M") == TREE)

    def test_two_panes_gather_changes_on_a_volume_that_is_not_written_yet(self):
        self.prepare("create", "disk.img", "--size", "20M", "--label", "OLD", "--from", "tree")
        os.mkdir("work")
        make_tree("work", {"a.txt": b"alpha", "b.txt": b"beta", "c.txt": b"gamma"})
        self.start("disk.img")
        self.see("OLD")
        self.press("f NEW Enter o", "This folder is empty", "MiB free")
        self.press("Tab End", ">")
        while "> work/" not in self.screen():
            self.press("Up")
            time.sleep(0.1)
        self.press("Enter Space Down Space c", "2 changes")
        self.press("Tab r first.txt Enter v", "alpha")
        self.press("q a Down y Enter c", "Copied to", "-h-")
        self.press("W yes Enter", "All is written")
        self.assertEqual((self.mcopy_out("disk.img@@1M"), read_tree("work")["first.txt"]), ({"first.txt": b"alpha", "c.txt": b"gamma"}, b"alpha"))
        self.assertIn(" H ", self.tool("mattrib", "-i", "disk.img@@1M", "::first.txt"))
        self.press("x q q", "ended 0")
        self.platter("undo", "disk.img")
        self.assertTrue(self.mcopy_out("disk.img@@1M") == TREE)

    def test_lost_volumes_are_browsed_before_a_table_is_written(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="size=20M, fs-label=LOST, from=tree\nfs=exfat\n")
        write_at("disk.img", 0, bytes(512))
        before = digest("disk.img")
        self.start("disk.img")
        self.see("traces of a volume")
        self.press("c", "the key /")
        self.press("q /", "LOST", "exFAT")
        self.press("Enter End v", "second line")
        self.press("q q End Enter", "1 change")
        self.assertEqual(digest("disk.img"), before)
        self.write()
        self.assertEqual(self.places(), [(1, 20), (21, 39)])

    def test_sequences_and_pastes_are_never_keys(self):
        self.prepare("create", "disk.img", "--size", "20G", "--fs", "exfat")
        self.start("disk.img", env={"TERM": "xterm-256color"})
        self.assertNotIn("1023", self.see("exFAT"))
        for sequence in ("[M d&", "[M#d&", "]11;rgb:dd/dd/dd\x07", "Pd\x1b\\", "d", "(d", "[200~d\rd\x1b[201~", "[" + "1;" * 30 + "d"):
            self.tmux("send-keys", "-H", *(f"{byte:x}" for byte in b"\x1b" + sequence.encode()))
            self.assertNotIn("not written", self.press("x", gone="Partition 1"), sequence)
            self.press("x", "Partition 1")
        self.press("b", "past cylinder 1023")
        self.press("f", "Cluster size")
        self.tmux("set-buffer", "PASTED\n")
        self.tmux("paste-buffer", "-p")
        self.see("[PASTED", "Cluster size")

    def test_a_signal_during_planning_ends_it(self):
        make_tree("bin", {"mke2fs": b"#!/bin/sh\ntrap '' INT\ntouch started\nsleep 40\n"})
        pathlib.Path("bin/mke2fs").chmod(0o755)
        self.start(self.used(GIB), env={"PATH": f"{self.folder}/bin:{self.env['PATH']}"})
        self.see("Choose a partition table")
        self.press("Escape", gone="Choose a partition")
        self.press("2 Down Left Enter")
        while not os.path.exists("started"):
            time.sleep(0.05)
        self.press("C-c", "ended 130 restored")

    def test_a_move_without_a_record_is_finished_though_cancelled(self):
        files = {"large": noise(20 * MIB)}
        make_tree("tree", files)
        self.platter("apply", self.used(40 * MIB), stdin="size=30M, fs=fat16, from=tree\n")
        slow_disk = ["strace", "-o", "trace", "-P", self.folder / "disk.img", "-e", "inject=pwrite64:delay_exit=300ms"]
        self.start("disk.img", env={"XDG_STATE_HOME": "/dev/null/state"}, under=slow_disk)
        self.see("FAT16")
        self.press("> 5M Enter W yes Enter", "No undo", "then it is final")
        self.press("yes Enter", "Written:", "Esc: cancel")
        self.press("Escape", "stopping now would lose the files", "└────")
        self.see("All is written")
        self.assertEqual(self.sfdisk("disk.img")["partitions"][0]["start"], 10240)
        os.mkdir("back")
        self.tool("mcopy", "-i", "disk.img@@5M", "::large", "back")
        self.assertTrue(read_tree("back") == files)

    def test_a_source_is_neither_overwritten_nor_written_changed(self):
        self.prepare("create", "disk.img", "--size", "9M")
        make_tree(".", {"source": b"first"})
        before = digest("disk.img")
        self.start("disk.img")
        self.see("FAT16")
        self.press("o p source Enter g source Enter", "is still to be copied in", "This machine")
        make_tree(".", {"source": b"other"})
        self.press("x W yes Enter", "has changed since")
        self.press("x", "1 change not written")
        self.assertEqual(digest("disk.img"), before)

    def test_marked_files_keep_the_attributes_that_are_not_set(self):
        self.prepare("create", "disk.img", "--size", "9M", "--from", "tree")
        self.platter("attrib", "disk.img", "+s", "notes.txt")
        self.start("disk.img")
        self.see("FAT16")
        self.press("o Space Space a y Enter W yes Enter", "All is written")
        self.assertEqual([line[:12].split() for line in self.tool("mattrib", "-i", "disk.img@@1M", "::*").splitlines()], [["A", "R"], ["A", "S", "R"]])

    def test_the_used_part_shows_under_a_label_with_any_colours(self):
        self.prepare("create", "disk.img", "--size", "40M", "--from", "tree")
        for terminal, mark in (("xterm-256color", r"48;5;114m1 FAT1"), ("xterm", r"\[4m[^ ]*1 FAT1")):
            self.start("disk.img", env={"TERM": terminal})
            self.see("FAT16")
            self.assertRegex(self.screen("-e"), mark)
