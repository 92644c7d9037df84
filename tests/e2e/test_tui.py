"""Each dialog in a real terminal, with outside judges afterwards."""

import os
import pathlib
import signal

from harness import GIB, MIB, PLATTER, Bpb, digest, make_tree, noise, read_at, write_at
from terminal import Terminal


class Editing(Terminal):
    def places(self):
        return [(entry["node"], entry["start"] // 2048, entry["size"] // 2048, entry["type"])
                for entry in self.sfdisk("disk.img")["partitions"]]

    def test_the_main_job(self):
        before = digest(self.used(2 * GIB))
        self.start("disk.img")
        self.see("Choose a partition table")
        self.press("Enter n Enter b f Enter W", "Type yes", "FAT32")
        self.press("y Enter", "Nothing was written")
        self.press("W yes", "[yes")
        self.assertEqual(digest("disk.img"), before)
        self.press("Enter", "All is written")
        self.press("Space", "FAT32", gone="All is written")
        self.quit()
        self.assertEqual(self.sfdisk("disk.img")["partitions"],
                         [{"node": 1, "start": 2048, "size": 4192256, "type": "b", "bootable": True}])
        self.fsck("disk.img")

    def test_cfdisks_operations(self):
        self.start(self.used(100 * MIB))
        self.see("Choose a partition table")
        self.press("Enter n 10X Enter", "! '10X' is not a size")
        self.press("BSpace M Enter j n 20M Tab Right Enter", "05 Extended")
        self.press("j n Enter End n 10M Tab l Enter", "Partition 6")
        self.press("t swa", "82 Linux swap", gone="FAT12")
        self.press("Enter Home d End n 5M Enter r 8M Enter s", gone="[Sort]")
        self.press("u script Enter", "saved in script")
        self.press("q", "Quit and lose them?")
        self.press("n", gone="Quit and lose")
        self.write()
        expected = [(1, 11, 31, "5"), (2, 42, 8, "83"), (5, 12, 19, "83"), (6, 32, 10, "82")]
        self.assertEqual(self.places(), expected)
        self.start("--zero", self.used(100 * MIB))
        self.see("Choose a partition table")
        self.press("End Enter script Enter", "Linux swap")
        self.press("x", gone="CHS")
        self.press("h", "From blank to bootable")
        self.press("Escape", gone="From blank")
        self.write()
        self.assertEqual(self.places(), expected)

    def test_the_format_dialog_explains_fills_and_boots(self):
        make_tree("root", {"KERNEL.BIN": noise(3000)})
        self.prepare("apply", "disk.img", "--size", "21M", stdin=",\n")
        self.start("disk.img")
        self.see("No file system")
        self.press("f STICK", "Cluster size 2 KiB: the standard", "FATs 2 x 40")
        self.press("Down Right Right Right", "FAT32 needs at least 33 MiB")
        self.press("Left Down Right", "Cluster size 512 B: as asked")
        self.press("Down Right Down 64 Down nowhere Enter", "! nowhere: No such file")
        self.press("C-u root Down b Down KERNEL.BIN Enter", "FAT16 STICK", gone="Cluster size")
        self.write()
        bpb = Bpb("disk.img", MIB)
        self.assertEqual((bpb.cluster, bpb.fats, bpb.root_entries), (1, 1, 64))
        self.assertEqual(self.mcopy_out("disk.img@@1M"), {"KERNEL.BIN": noise(3000)})
        self.press("c", "BIOS boots it")
        self.start("disk.img", env={"PATH": "/nowhere"})
        self.see("STICK")
        self.press("f Down Left", "ext4 (unavailable)", "e2fsprogs")

    def test_geometry_alignment_and_retranslation(self):
        self.prepare("apply", "disk.img", "--size", "1G", stdin="size=20M, fs=fat16\n")
        self.start("disk.img")
        self.see("520/64/63")
        self.press("g", "2080/16/63", "1024/16/63    504 MiB", "554/60/63")
        self.press("n Down Down c Down c Down y Enter", "2080/16/63 (as given)", "2/0/33")
        self.press("j n Enter", "2079/15/63+", "past cylinder 1023")
        self.write()
        second = self.sfdisk("disk.img")["partitions"][1]
        self.assertEqual((second["start"] % 1008, second["size"] % 1008, Bpb("disk.img", MIB).heads), (0, 0, 16))
        self.platter("check", "disk.img")

    def test_gpt_and_the_sd_layout(self):
        self.start(self.used(64 * MIB))
        self.see("Choose a partition table")
        self.press("j Enter n 40M Enter t efi Enter a 起動 Down Down RequiredPartition Enter", '"起動"')
        self.write()
        entry, = self.sfdisk("disk.img")["partitions"]
        self.assertEqual((entry["name"], entry["attrs"], entry["type"][:8]), ("起動", "RequiredPartition", "C12A7328"))
        self.press("p j j j Enter W", "DESTROY the GPT table")
        self.assertRegex(self.screen("-e"), r"\x1b\[31m[^\n]*DESTROY")
        self.press("yes Enter", "All is written")
        self.assertEqual(self.sfdisk("disk.img")["partitions"][0]["type"], "1")

    def test_a_write_is_reverted_and_a_changed_disk_refused(self):
        self.prepare("create", "disk.img", "--size", "20M", "--label", "OLD")
        before = digest("disk.img")
        self.start("disk.img")
        self.see("OLD")
        self.refused("in use", "label", "disk.img", "X")
        self.press("f NEW Enter", "NEW")
        self.write()
        self.press("Z", "Undo the change of", 'DESTROY FAT16 "NEW"')
        self.press("yes Enter", "All is written")
        self.press("x", "OLD")
        self.assertEqual(digest("disk.img"), before)
        write_at("disk.img", 440, b"else")
        self.press("d W", "something else has changed the disk")

    def test_a_write_can_be_cancelled(self):
        os.mkdir("tree")
        self.used(30 * GIB, "tree/big")
        self.prepare("apply", "disk.img", "--size", "32G", stdin="size=31G, fs=fat32, fs-label=OLD\n")
        self.start("disk.img")
        self.see("OLD")
        self.press("f Down e Down Down tree Enter W yes Enter", "Written:", "Esc: cancel")
        self.press("Escape", "interrupted", "the edits are kept")
        self.assertEqual(self.blkid("disk.img", MIB)["LABEL"], "OLD")
        self.press("W", "Type yes", "as exFAT")

    def test_files(self):
        make_tree(".", {"tree/sub/old.txt": b"old", "tree/top": b"top", "new.txt": b"new"})
        self.prepare("create", "disk.img", "--size", "20M", "--from", "tree")
        self.start("disk.img")
        self.see("FAT16")
        self.press("o", "sub/", "top")
        self.press("Enter g copy.txt Enter", "Copied to")
        self.press("i", "Directory entry 1")
        self.press("q g copy.txt Enter", "exists already")
        self.press("n p none Enter", "! cannot read none")
        self.press("C-u ne Tab Enter j d Left n made Enter", "3 changes not written")
        self.press("W", "Remove /sub/old.txt", "DESTROY /sub/old.txt (3 B)", "Make the folder")
        self.press("yes Enter", "All is written")
        self.assertEqual(self.mcopy_out("disk.img@@1M"), {"sub": None, "sub/new.txt": b"new", "top": b"top", "made": None})
        self.assertEqual(pathlib.Path("copy.txt").read_bytes(), b"old")

    def test_check_repairs_and_inspect_shows(self):
        self.start(self.layout_c())
        self.see("FAT16")
        self.press("i", "520/1/1")
        self.press("q c", "2 faults")
        self.press("r yes Enter", "All is written")
        self.fsck("disk.img")

    def test_read_only(self):
        self.prepare("create", "disk.img", "--size", "9M")
        before = digest("disk.img")
        self.start("--read-only", "disk.img")
        self.see("Read-only")
        self.press("d W", "it was opened read-only", gone="[Write]")
        self.assertEqual(digest("disk.img"), before)

    def test_the_mouse(self):
        self.prepare("apply", "disk.img", "--size", "40M", stdin=",10M\n,10M,82\n")
        self.start("disk.img")
        self.see("Partition 1")
        self.click("Linux swap", "Partition 2")
        self.click("....", "<New>")
        self.click("[1 ", "Partition 1")
        self.click("[Type]", "Partition type")
        self.click("Esc: cancel", "[Type]")
        self.click("[Bootable]", "1 change")
        self.click("[Quit]", "lose them")
        self.click("y: yes", "ended 0")

    def test_choices_are_kept_and_can_be_taken_back(self):
        self.start(self.used(GIB))
        self.see("Choose a partition table")
        self.press("Enter n 1000 Enter", "did you mean 1000M?")
        self.press("M Enter t c Enter f Up b Enter W", "0c FAT32 (LBA)", "will not boot yet", "MBR code")
        self.press("Escape", gone="Type yes")
        self.press("f A M-d M-BSpace Up Up", "<BIOS>")
        self.press("n Enter W", "Type yes", gone="MBR code")
        self.press("yes Enter", "All is written")
        self.assertEqual(self.sfdisk("disk.img")["partitions"], [{"node": 1, "start": 2048, "size": 2048000, "type": "c"}])
        self.press("x d", "is deleted")
        self.press("C-c", "pending changes were not written")

    def test_going_up_selects_the_folder_that_was_left(self):
        make_tree("root", {"a/x": b"", "b/inner": b"", "c/x": b""})
        self.prepare("create", "disk.img", "--size", "9M", "--from", "root")
        self.start("disk.img")
        self.see("[Format]")
        self.press("o Down Enter", "> inner")
        self.press("Left", "> b/")
        self.press("Left Down", "> c/")

    def test_boot_code_for_a_volume_that_is_there(self):
        make_tree("root", {"K.BIN": b"code", "か\u3099x": b""})
        self.prepare("create", "disk.img", "--size", "9M", "--from", "root")
        self.start("disk.img")
        self.see("UUID " + self.blkid("disk.img", MIB)["UUID"])
        self.press("o", "か\u3099x")
        self.press("q e K.BIN Enter yes Enter", "All is written")
        self.assertTrue(self.report("check", "disk.img")["bios"]["boots"])

    def test_unknown_key_sequences_are_not_taken_for_letters(self):
        self.prepare("create", "disk.img", "--size", "9M")
        self.start("disk.img", env={"TERM": "vt100"})
        self.see("Partition 1")
        self.press("C-Left M-Up F9 x", "FAT16", gone="Partition 1")
        self.quit()


class Picker(Terminal):
    def machine(self):
        files = {"m/proc/self/mountinfo": b"1 1 4000:0 / /home rw - ext4 none rw\n"}
        for name, number, removable, model in (("xa", 0, 1, "Busy"), ("xb", 16, 0, "System"), ("xc", 32, 1, "Stick")):
            facts = {"dev": f"4000:{number}", "size": 40960, "removable": removable, "device/model": model}
            files.update({f"m/sys/block/{name}/{key}": str(value).encode() for key, value in facts.items()})
        make_tree(".", dict(files, **{"m/dev/xc": bytes(20 * MIB)}))
        return {"PLATTER_SYSROOT": str(self.folder / "m")}

    def test_only_a_free_removable_disk_is_preselected(self):
        env = self.machine()
        self.assertEqual([disk["in_use"] for disk in self.report("show", env=env)["disks"]], ["xa is mounted on /home", None, None])
        self.start(env=env)
        self.see("removable, IN USE  Busy", "> xc", "20 MiB")
        self.press("Enter", "Choose a partition table")
        pathlib.Path("m/sys/block/xc/removable").write_text("0")
        self.start(env=env)
        self.see("> Open an image")
        self.press("Enter none.img Enter", "No such file")

    def test_a_floppy_is_created(self):
        self.start(env=self.machine())
        self.see("Choose a disk")
        self.press("End Enter f.img Down Left Left Left Enter", "2847 clusters")
        self.write()
        self.assertEqual(read_at("f.img", 21, 1), b"\xf0")
        self.fsck("f.img", 0)


class Terminals(Terminal):
    def test_many_logicals_scroll_through_any_resize(self):
        self.prepare("apply", "disk.img", "--size", "1G", stdin=",,E\n" + ",2M\n" * 128)
        self.start("disk.img")
        self.see("Partition 1")
        self.press("End k f", "Format partition 132")
        for columns, rows, text in ((30, 5, "too small"), (200, 60, "Format partition 132"), (60, 20, "Cluster size")):
            self.tmux("resize-window", "-x", columns, "-y", rows)
            self.see(text)

    def test_plain_terminals_and_wide_characters(self):
        self.prepare("apply", "disk.img", "--size", "20M", stdin="size=4M, fs=exfat, fs-label=写真\nsize=4M, fs=exfat, fs-label=abcd\n")
        self.start("disk.img")
        wide, narrow = [line for line in self.see("写真", "abcd").splitlines() if "%" in line]
        self.assertEqual(len(wide) + 2, len(narrow))
        for env in ({"LC_ALL": "C"}, {"TERM": "vt100"}):
            self.start("disk.img", env=env)
            self.see("exFAT ??")
            self.assertTrue(self.press("Down f", "Format partition 2", "+-").isascii())
        for arguments, env in (([], {"NO_COLOR": "1", "TERM": "linux"}), (["--color=never"], {})):
            self.start(*arguments, "disk.img", env=env)
            self.see(">>", "Free space")
            self.assertNotRegex(self.screen("-e"), r"\x1b\[[34][1-6]m")

    def test_the_terminal_is_restored_after_any_signal(self):
        self.prepare("create", "disk.img", "--size", "9M")
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGSEGV):
            self.start("disk.img")
            self.see("FAT16")
            self.press("f", "Cluster size")
            shell = self.tmux("display", "-p", "#{pane_pid}").strip()
            os.kill(int(pathlib.Path(f"/proc/{shell}/task/{shell}/children").read_text()), number)
            self.see(f"ended {128 + number} restored", gone="Cluster size")

    def test_ctrl_z(self):
        self.prepare("create", "disk.img", "--size", "9M")
        self.tmux("new-session", "-d", "-x", 80, "-y", 24, "bash", "--norc")
        self.addCleanup(self.tmux, "kill-server")
        self.press(f"'{PLATTER} disk.img' Enter", "FAT16")
        self.press("C-z", "Stopped", gone="FAT16")
        self.press("fg Enter", "FAT16")

    def test_without_a_terminal_it_points_to_show(self):
        self.platter(self.used(MIB), status=1)
        self.assertIn("platter show disk.img", self.stderr)

    def test_the_command_line_asks_on_a_terminal(self):
        self.prepare("create", "disk.img", "--size", "9M", "--label", "OLD")
        for answer, status, label in (("y", 1, "OLD"), ("yes", 0, "NEW")):
            self.start("mkfs", "-p1", "-n", "NEW", "disk.img")
            self.see("disk.img (9 MiB)", 'FAT16 "OLD"', "Type yes")
            self.press(f"{answer} Enter", f"ended {status}")
            self.assertEqual(self.blkid("disk.img", MIB)["LABEL"], label)
