"""--online: a disk whose partitions are mounted, and written to meanwhile."""

import contextlib
import os
import pathlib
import subprocess
import threading

from harness import MIB, PLATTER, digest, make_tree, noise, read_at, read_tree
from terminal import Terminal
from test_devices import Loops

# Otherwise Linux fills in a new ext4 at a random moment after mounting it.
QUIET = ("-o", "noinit_itable")


class Beside(Loops, Terminal):
    def lay_out(self, script, *options, size=96 * MIB):
        make_tree(".", {"mnt": None, "other": None, "tree/kernel": noise(2 * MIB, 1), "tree/loader": noise(900)})
        self.device = self.attach(*options, size=size)
        self.platter("apply", self.device, "-y", "--no-undo", stdin=script)
        self.need(os.path.exists(f"{self.device}p1"), "partitions' nodes under /dev")

    def mount(self, number, point="mnt", *options):
        self.tool("mount", *options, f"{self.device}p{number}", point)
        self.addCleanup(self.tool, "umount", self.folder / point, status=None)

    def online(self, command, *arguments, **options):
        return self.platter(command, self.device, "--online", "-y", *arguments, **options)

    def table(self):
        """As sfdisk reads it, which is how the kernel must have it."""
        listed = {each["node"]: (each["start"], each["size"], each["type"]) for each in self.sfdisk(self.device)["partitions"]}
        unit = self.sfdisk(self.device)["sectorsize"] // 512
        self.assertEqual(self.kernel_view(self.device), {number: (start * unit, 2 if kind in ("5", "f") else size * unit) for number, (start, size, kind) in listed.items()})
        return {number: entry[:2] for number, entry in listed.items()}

    def judge(self, number):
        return self.fsck(f"{self.device}p{number}", 0)

    def sectors_written(self):
        return int(pathlib.Path("/sys/block", self.device[5:], "stat").read_text().split()[6])

    @contextlib.contextmanager
    def claimed(self, number):
        """In use, as by a program that writes nothing, and with no sign of that in /proc."""
        fd = os.open(f"{self.device}p{number}", os.O_RDONLY | os.O_EXCL)
        try:
            yield
        finally:
            os.close(fd)

    @contextlib.contextmanager
    def written_to(self, number):
        """Mounts an ext4, keeps replacing files on it, and judges it afterwards."""
        self.mount(number)
        files, stop = {"lost+found": None}, threading.Event()

        def write():
            count = 0
            while not stop.wait(0.002):
                name, data = f"file{count % 40}", noise(1 + count * 7919 % 90000, count)
                with open(self.folder / "mnt" / name, "wb") as file:
                    file.write(data), file.flush(), os.fsync(file.fileno())
                files[name], count = data, count + 1

        writer = threading.Thread(target=write)
        writer.start()
        try:
            yield
            self.assertTrue(writer.is_alive())
        finally:
            stop.set(), writer.join()
        self.tool("umount", "mnt")
        self.assertEqual(self.judge(number), "ext4")
        os.mkdir("dumped"), self.tool("debugfs", "-R", "rdump / dumped", f"{self.device}p{number}")
        self.assertTrue(len(files) > 5 and read_tree("dumped") == files)

    def turned_down(self, words, command, *arguments, **options):
        before = digest("disk.img"), self.kernel_view(self.device)
        self.online(command, *arguments, status=1, **options)
        self.assertIn(words, self.stderr)
        self.assertEqual((digest("disk.img"), self.kernel_view(self.device)), before)


class Others(Beside):
    def whole_job(self, label, *options):
        self.lay_out(f"label: {label}\nsize=12M, from=tree\nsize=24M, fs=ext4\nsize=10M, fs=ext4\n", *options)
        self.platter("mkfs", self.used(3 * MIB, "volume.img"), "--from", "tree", "--sector-size", self.sfdisk(self.device)["sectorsize"])
        with self.written_to(2):
            tables = []
            for command, *arguments in (["add", "--size", "8M", "--fs", "fat", "--from", "tree"], ["delete", "-p3"], ["move", "-p4", "--by", "-10M"],
                                        ["resize", "-p4", "--size", "30M"], ["resize", "-p1", "--size", "6M"], ["move", "-p1", "--start", "last"],
                                        ["put", "-p1", "tree/kernel", "/second"], ["add", "--size", "5M", "--fs", "ext4"], ["set", "-p2", "--bootable"],
                                        ["flash", "volume.img", "-p3"], ["mkfs", "-p3", "--fs", "exfat"]):
                tables.append(self.table())
                self.assertNotIn("safe to pull", self.online(command, *arguments))
                self.assertNotIn("kernel", self.stderr)
            self.assertEqual([self.judge(number) for number in (1, 3, 4)], ["vfat", "exfat", "vfat"])
            self.assertEqual(self.mcopy_out(f"{self.device}p4"), read_tree("tree"))
            self.assertEqual(self.table()[2], tables[0][2])
            while tables:
                self.online("undo")
                self.assertEqual(self.table(), tables.pop())
            self.assertEqual((self.judge(3), self.mcopy_out(f"{self.device}p1")), ("ext4", read_tree("tree")))

    def test_all_of_it_and_its_undo_on_mbr(self):
        self.whole_job("dos")

    def test_all_of_it_and_its_undo_on_gpt_with_large_sectors(self):
        self.whole_job("gpt", "--sector-size", 4096)

    def test_a_refusal_offers_it_where_it_would_help(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M\n"), self.mount(1)
        for arguments, helps in ((["delete", self.device, "-p2"], True), (["undo", self.device], True), (["create", self.device], False),
                                 (["test", self.device], False), (["mkfs", f"{self.device}p1"], False), (["mkfs", "disk.img", "-p2"], False)):
            self.platter(*arguments, "-y", status=1)
            self.assertEqual(("in use" in self.stderr, "--online" in self.stderr), (True, helps), arguments)

    def test_a_sole_partition_that_is_in_no_mount_table(self):
        self.lay_out("size=12M, fs=ext4\n"), self.mount(1, "mnt", *QUIET)
        with open("mnt/file", "wb"):
            self.tool("sync", "-f", "mnt")
            self.tool("umount", "--lazy", "mnt")
            self.platter("add", self.device, "--size", "4M", status=1)
            self.assertIn("--online", self.stderr)
            self.turned_down("mounted out of sight", "mkfs", "-p1")
            self.online("add", "--size", "4M")
            self.assertEqual(list(self.table()), [1, 2])
            self.online("undo")
        self.assertEqual((list(self.table()), self.judge(1)), ([1], "ext4"))

    def test_nothing_touches_a_partition_in_use(self):
        self.lay_out("size=12M, from=tree\nsize=12M, fs=ext4\n,,E\nsize=8M, fs=fat\nsize=8M, from=tree\n")
        self.platter("mkfs", self.used(3 * MIB, "volume.img"))
        with self.claimed(1), self.claimed(6):
            for arguments in (["delete", "-p1"], ["mkfs", "-p1"], ["resize", "-p1", "--size", "8M"], ["resize", "-p1", "--size", "min"], ["move", "-p6", "--by", "9M"],
                              ["delete", "-p3"], ["put", "-p1", "volume.img", "/"], ["rm", "-p1", "/kernel"], ["label", "-p1", "NEW"], ["wipe", "-p1"], ["wipe"], ["wipe", "--all"],
                              ["wipe", "--all", "-p6"], ["flash", "volume.img"], ["flash", "volume.img", "-p1"], ["create"], ["boot", "-p1", "--boot-file", "loader"],
                              ["retranslate", "--geometry", "16/32"]):
                with self.subTest(arguments):
                    self.turned_down("is in use (another program has claimed", *arguments)
                    self.online(*arguments, "--dry-run", status=1)
            self.turned_down("would get another number", "delete", "-p5")
            self.turned_down("is in use", "apply", stdin="size=11M\n")
            self.online("delete", "-p2")
        self.assertEqual(list(self.table()), [1, 3, 5, 6])

    def test_undo_keeps_off_what_has_come_into_use_even_by_force(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M, from=tree\n")
        for number, arguments in ((2, ["mkfs", "-p2"]), (3, ["add", "--size", "4M"]), (3, ["move", "-p3", "--by", "20M"]), (2, ["resize", "-p1", "--by", "3M", "--make-room"])):
            before = self.table()
            self.online(*arguments)
            with self.subTest(arguments), self.claimed(number):
                self.turned_down(f"partition {number} is in use", "undo")
                self.assertIn("release it first", self.stderr)
                self.turned_down("nothing was written", "undo", "--force")
        self.online("undo")
        self.assertEqual((self.table(), self.fsck("disk.img", 1)), (before, "ext4"))

    def test_undo_of_a_change_through_a_partitions_node(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M, from=tree\n")
        self.platter("mkfs", f"{self.device}p2", "-y")
        with self.claimed(2):
            self.turned_down("partition 2 is in use", "undo")
        with self.claimed(1):
            self.online("undo")
        self.assertEqual(self.mcopy_out("disk.img@@13M"), read_tree("tree"))

    def test_no_sector_of_it_is_written_back_with_a_neighbours_page(self):
        self.lay_out("start=1, size=8192\nstart=8193, size=8190\nstart=16383, size=8192\n")
        with self.claimed(1), self.claimed(3):
            for arguments, sectors in ((["set", "-p1", "--bootable"], 1), (["undo"], 1), (["wipe", "--all", "-p2"], 8190)):
                before = self.sectors_written()
                self.online(*arguments)
                self.assertLessEqual(self.sectors_written() - before, sectors, arguments)
        self.assertEqual(read_at("disk.img", 8193 * 512, 8190 * 512), bytes(8190 * 512))

    def test_unaligned_neighbours_of_a_volume_that_is_written_to(self):
        self.lay_out("start=63, size=16002, from=tree\nstart=16065, size=48196, fs=ext4\nstart=64261, size=16065\n")
        with self.written_to(2):
            for _ in range(3):
                self.online("mkfs", "-p3", "--from", "tree"), self.online("wipe", "--all", "-p1"), self.online("mkfs", "-p1", "--fs", "ext4")
        self.assertEqual([self.fsck("disk.img", number) for number in (1, 3)], ["ext4", "vfat"])

    def test_the_others_cannot_be_mounted_meanwhile(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M, fs=ext4\nsize=12M\n"), self.mount(1)
        with subprocess.Popen([PLATTER, "flash", self.device, "-", "-p3", "-y", "--online"], env=self.env, stdin=subprocess.PIPE,
                              stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as flash:
            flash.stdin.write(noise(9 * MIB)), flash.stdin.flush()
            self.tool("mount", f"{self.device}p2", "other", status=32)
            self.online("delete", "-p2", status=1)
            flash.stdin.close()
        self.assertEqual((flash.returncode, read_at("disk.img", 25 * MIB, 9 * MIB)), (0, noise(9 * MIB)))

    def test_it_is_not_safe_to_pull_out_while_any_partition_is_claimed(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M\n")
        for arguments in (["mkfs", self.device, "-p2", "--online"], ["mkfs", f"{self.device}p2"], ["save", self.device, "copy.img"], ["save", f"{self.device}p2", "copy.img"]):
            with self.subTest(arguments):
                with self.claimed(1):
                    self.assertNotIn("safe to pull", self.platter(*arguments, "-y"))
                self.assertIn("safe to pull", self.platter(*arguments, "-y"))

    def test_a_user_of_the_whole_disk_is_not_worked_beside(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M\n")
        whole = os.open(self.device, os.O_RDONLY | os.O_EXCL)
        try:
            self.turned_down("has claimed it", "add", "--size", "4M")
        finally:
            os.close(whole)
        self.mount(1, "mnt", "-o", "ro")
        above = self.tool("losetup", "--find", "--show", self.device).strip()
        self.addCleanup(self.tool, "losetup", "--detach", above)
        self.turned_down("attached to the loop device", "add", "--size", "4M")

    def test_a_table_that_the_kernel_was_never_told_of(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M\n")
        with self.claimed(1):
            self.tool("sfdisk", "--delete", "--force", "--no-reread", "--no-tell-kernel", self.device, 1)
            self.turned_down("no longer has it as the kernel does", "add", "--size", "4M", "--fs", "fat")

    def test_making_room_goes_round_it(self):
        self.lay_out("size=12M, from=tree\nsize=12M, fs=ext4\nsize=12M, from=tree\nsize=12M, from=tree\n")
        with self.claimed(2):
            self.turned_down("partition 2 must stay where it is", "resize", "-p1", "--by", "4M", "--make-room")
            self.online("resize", "-p3", "--by", "4M", "--make-room")
        self.assertEqual([self.table()[number] for number in (2, 3, 4)], [(26624, 24576), (51200, 32768), (83968, 24576)])

    def test_with_nothing_in_use_or_on_an_image_it_changes_nothing(self):
        self.lay_out("size=12M, fs=ext4\n")
        self.online("create")
        self.platter("create", self.used(8 * MIB, "image"), "--online", "-y")
        self.assertEqual((self.fsck("disk.img"), self.fsck("image")), ("vfat", "vfat"))


class Growing(Beside):
    def ext4_bytes(self, number):
        fields = dict(line.split(":", 1) for line in self.tool("dumpe2fs", "-h", f"{self.device}p{number}").splitlines() if ":" in line)
        return int(fields["Block count"]) * int(fields["Block size"])

    def test_a_mounted_ext4_grows_through_the_kernel_where_that_is_allowed(self):
        self.lay_out("label: gpt\nsize=24M, fs=ext4\nsize=12M, from=tree\n")
        self.platter("mkfs", self.device, "-p1", "--fs", "ext4", "-y")
        with self.written_to(1):
            self.assertIn("beyond undo", " ".join(self.report("resize", self.device, "-p1", "--size", "max", "--make-room", "--online", "--dry-run")["warnings"]))
            self.tool("strace", "-o", "calls", "-y", "-e", "ioctl", PLATTER, "resize", self.device, "-p1", "--size", "60M", "--make-room", "--online")
            said, (call,) = self.stderr, [line for line in pathlib.Path("calls").read_text().splitlines() if "/mnt>" in line]
            self.assertRegex(call, r"EXT4_IOC_RESIZE_FS|0x66, 0x10, 0x8")
            # It takes CAP_SYS_RESOURCE, which a container may lack.
            is_allowed = call.endswith("= 0")
            self.assertEqual((self.table()[1], "beyond undo" in said, "does not use the new room" in said), ((2048, 122880), True, not is_allowed))
            self.online("undo", status=1)
        self.assertEqual((self.ext4_bytes(1), self.mcopy_out(f"{self.device}p2")), ((60 if is_allowed else 24) * MIB, read_tree("tree")))
        if not is_allowed:
            self.platter(*said.rpartition("'platter ")[2].partition("'")[0].split())
            self.assertEqual((self.ext4_bytes(1), self.judge(1)), (60 * MIB, "ext4"))

    def test_undo_never_cuts_what_the_kernel_has_grown(self):
        self.lay_out("start=5M, size=24M, fs=ext4\nstart=1M, size=4M\n")
        with self.claimed(1):
            self.online("resize", "-p1", "--size", "max")
        self.tool("resize2fs", "-f", f"{self.device}p1")
        self.turned_down("would cut a volume", "undo", "--force")

    def test_only_the_table_is_written_and_the_kernel_is_asked_only_of_its_own_mount(self):
        self.lay_out("size=12M, from=tree\nstart=20M, size=12M, fs=ext4\nstart=40M, size=12M, fs=ext4\nstart=60M, type=E, size=13M\nsize=12M, fs=ext4\n")
        self.mount(2, "mnt", "-o", "ro"), self.mount(3, "other", *QUIET), self.mount(5, "other")
        self.tool("sync", "-f", "other"), self.tool("mount", "-o", "remount,ro", "other")
        with self.claimed(1):
            for number in (1, 2, 3, 5):
                said = self.online("resize", "-p", number, "--by", "4M")
                self.assertTrue("does not use the new room" in self.stderr and "kernel" not in said + self.stderr, self.stderr)
                self.assertEqual(("not mounted for writing" in self.stderr, self.table()[number][1]), (number != 1, 32768))
            self.turned_down("partition 2 is in use", "resize", "-p2", "--by", "-1M")
        self.platter("resize", f"{self.device}p2", "--size", "max", "--online", status=1)
        self.assertIn(f"name {self.device} and give -p", self.stderr)
        self.tool("umount", "mnt", "other", "other")
        self.assertEqual([(self.ext4_bytes(number), self.judge(number)) for number in (2, 3, 5)], [(12 * MIB, "ext4")] * 3)
        for _ in range(4):
            self.platter("undo", self.device)
        self.assertEqual([self.table()[number][1] for number in (1, 2, 3, 5)], [24576] * 4)

    def test_a_disk_that_has_been_enlarged_as_growpart_does_it(self):
        self.lay_out("label: gpt\nsize=8M, from=tree\nfs=ext4\n", size=32 * MIB)
        with self.written_to(2):
            os.truncate("disk.img", 64 * MIB), self.tool("losetup", "--set-capacity", self.device)
            self.online("resize", "-p2", "--size", "max")
            self.assertGreaterEqual(sum(self.table()[2]), 63 * 2048)
            self.assertIn("No problems found", self.tool("sgdisk", "-v", self.device))

    def test_a_table_that_has_grown_behind_the_kernels_back(self):
        def grow_entry(size):
            self.tool("sfdisk", "-N2", "--force", "--no-reread", "--no-tell-kernel", self.device, stdin=f",{size}".encode())

        self.lay_out("size=8M\nsize=12M, fs=ext4\n")
        with self.written_to(2):
            grow_entry("20M")
            self.online("resize", "-p2", "--size", "20M")
            self.assertEqual(self.table()[2][1], 20 * 2048)
        for megabytes, arguments in ((30, ["resize", "--size", "30M"]), (40, ["mkfs", "--fs", "ext4"])):
            grow_entry(f"{megabytes}M")
            self.platter(arguments[0], self.device, "-p2", "-y", *arguments[1:])
            self.assertEqual((self.table()[2][1], self.ext4_bytes(2), self.judge(2)), (megabytes * 2048, megabytes * MIB, "ext4"))

    def test_it_does_not_move_itself_for_room(self):
        self.lay_out("start=60M, size=30M, fs=ext4\nstart=1M, size=4M\n")
        with self.claimed(1):
            self.turned_down("MiB short", "resize", "-p1", "--size", "50M", "--make-room")


class Editor(Beside):
    def test_it_asks_and_then_works_beside_a_volume_that_is_written_to(self):
        self.lay_out("start=8M, size=24M, fs=ext4, fs-label=root\nstart=50M, size=12M, from=tree\n")
        with self.written_to(1):
            self.start(self.device)
            self.see("Unmount it")
            self.press("n", "8 works beside it")
            self.press("Down d", "Partition 1 is deleted")
            self.press("8", "Work beside it?", "drops the changes")
            self.press("y", "(in use)", gone="Read-only")
            self.press("Home")
            self.press("Down", "It can only grow, since")
            for key in "df>":
                self.press(key, "partition 1 is in use")
                self.press("Enter", gone="partition 1 is in use")
            self.assertNotIn("Position", self.press("r", "from 24M to 42M"))
            self.press("Enter", "1 change not written")
            self.press("Down d", "Partition 2 is deleted")
            self.tool("mount", f"{self.device}p2", "other", status=32)
            self.press("W", "beyond undo", "Type yes")
            self.assertNotIn("takes the last write back", self.press("yes Enter", "All is written", gone="safe to pull"))
            self.press("x", gone="All is written")
            self.assertEqual(self.table(), {1: (16384, 86016)})
            self.press("Z", "partition 1 is in use")
            self.press("Enter", gone="partition 1 is in use")
            self.press("5", "Test")
            self.press("Enter", "partition 1 is in use")
            self.press("Escape", gone="partition 1 is in use")
            self.press("8", "Stop working")
            self.press("y", "7 unmounts it")
            self.quit()

    def test_what_cannot_be_unmounted_gets_the_question_and_the_option_spares_it(self):
        self.lay_out("size=12M, fs=ext4\nsize=12M, fs=ext4\n")
        above = self.tool("losetup", "--find", "--show", f"{self.device}p1").strip()
        self.addCleanup(self.tool, "losetup", "--detach", above)
        self.start(self.device)
        self.see("Work beside it?")
        self.press("n", "a partition is in use. 8 works beside it")
        self.quit()
        self.start(self.device, "--online")
        self.see("(in use)")
        self.press("Down d", "Partition 2 is deleted")
        late = self.tool("losetup", "--find", "--show", f"{self.device}p2").strip()
        try:
            self.press("W", "it is in use")
        finally:
            self.tool("losetup", "--detach", late)
        self.press("Enter", gone="it is in use")
        self.write()
        self.assertEqual(list(self.table()), [1])
