"""Block devices. The only ones ever opened are loop devices on these tests' own images."""

import contextlib
import itertools
import os
import pathlib
import shutil
import stat
import subprocess
import tempfile

from harness import MIB, PLATTER, Bpb, Case, digest, make_tree, noise, read_tree, write_at


class Loops(Case):
    def need_root(self):
        self.need(os.geteuid() == 0, "root")

    def attach(self, *options, size=80 * MIB):
        self.need_root()
        self.need(os.path.exists("/dev/loop-control"), "the loop driver")
        device = self.tool("losetup", "--find", "--show", "--partscan", *options, self.used(size)).strip()
        self.addCleanup(self.tool, "losetup", "--detach", device)
        return device

    def kernel_view(self, device):
        return {int((path / "partition").read_text()): (int((path / "start").read_text()), int((path / "size").read_text()))
                for path in pathlib.Path("/sys/block", device[5:]).glob("loop*p*")}

    def node(self, device, number):
        """Without udev, a partition's node may have to be made."""
        path = f"{device}p{number}"
        if not os.path.exists(path):
            major, minor = pathlib.Path(f"/sys/class/block/{path[5:]}/dev").read_text().split(":")
            path = f"node{number}"
            pathlib.Path(path).unlink(missing_ok=True)
            os.mknod(path, stat.S_IFBLK | 0o600, os.makedev(int(major), int(minor)))
        return path


class Devices(Loops):
    def whole_job(self, sector):
        device = self.attach("--sector-size", sector)
        before = digest("disk.img")
        make_tree("tree", {"a": noise(100000)})
        self.platter("apply", device, stdin="size=40M, from=tree\n,,E\n,8M\n")
        self.assertEqual(self.stderr, "")
        self.assertEqual(self.kernel_view(device), {1: (2048, 81920), 2: (83968, max(2, sector // 512)), 5: (86016, 16384)})
        self.assertEqual(self.sfdisk(device)["sectorsize"], sector)
        self.fsck(self.node(device, 1), 0)
        self.platter("mkfs", self.node(device, 5))
        first, logical = Bpb("disk.img", MIB), Bpb("disk.img", 42 * MIB)
        self.assertEqual((first.sector, first.hidden, logical.hidden), (sector, MIB // sector, 42 * MIB // sector))
        self.assertEqual((logical.heads, logical.track), (first.heads, first.track))
        self.platter("undo", self.node(device, 5))
        self.platter("create", "-y", device, "--table", "gpt", "--fs", "exfat")
        self.assertIn("No problems found", self.tool("sgdisk", "-v", device))
        self.assertEqual(list(self.kernel_view(device)), [1])
        self.platter("undo", device)
        self.assertEqual(len(self.kernel_view(device)), 3)
        self.platter("undo", device)
        self.assertEqual((digest("disk.img"), self.kernel_view(device)), (before, {}))

    def test_the_whole_job_at_512_bytes(self):
        self.whole_job(512)

    def test_the_whole_job_at_4096_bytes(self):
        self.whole_job(4096)

    def test_by_counts_from_the_volume_where_the_device_keeps_its_size(self):
        device = self.attach()
        self.platter("apply", device, "-y", stdin="size=40M, fs=fat16\n")
        for change, megabytes in (("-5M", 35), ("-5M", 30), ("+1M", 31)):
            self.platter("resize", self.node(device, 1), "--by", change)
            self.assertEqual((Bpb("disk.img", MIB).total, self.fsck("disk.img")), (megabytes * 2048, "vfat"))

    def test_a_download_is_grown_reshaped_saved_and_undone_on_a_card_of_random_bytes(self):
        boot, root = {"KERNEL.IMG": noise(3 * MIB, 1)}, {"etc": None, "etc/zeros": noise(9000, 2) + bytes(MIB) + b"end", "large": noise(9 * MIB, 3)}
        make_tree("boot", boot), make_tree("root", root), make_tree("mine", {"photo": noise(5 * MIB, 4)})
        self.prepare("apply", "pi.img", "--size", "72M", stdin="size=40M, fs=fat32, from=boot\nfs=ext4, from=root\n")
        self.tool("zstd", "-q1", "pi.img")
        device = self.attach(size=200 * MIB)
        write_at("disk.img", 0, noise(200 * MIB))
        self.platter("create", device, "--from", "mine", "--no-undo")

        def judge(image):
            first = self.sfdisk(image)["partitions"][0]["start"] * 512
            self.assertTrue(self.fsck(image, 1) == "vfat" and self.mcopy_out(f"{image}@@{first}") == boot and self.fsck(image, 2) == "ext4")
            folder = tempfile.mkdtemp(dir=".")
            self.tool("debugfs", "-R", f"rdump / {folder}", "cut.img")
            self.assertTrue(read_tree(folder) == dict(root, **{"lost+found": None}))

        tables = []
        for command, *arguments in (["flash", "pi.img.zst", "--grow", "-y"], ["resize", "-p2", "--size", "62M"], ["resize", "-p1", "--size", "20M"],
                                    ["move", "-p2", "--start", "last"], ["move", "-p1", "--start", "9M"], ["move", "-p2", "--start", "100M"]):
            tables.append(self.sfdisk("disk.img"))
            self.platter(command, device, *arguments)
            judge("disk.img")
        self.assertEqual(self.kernel_view(device), {1: (9 * 2048, 20 * 2048), 2: (100 * 2048, 62 * 2048)})
        self.platter("save", device, "copy.img", "--shrink")
        judge("copy.img")
        self.assertLess(os.path.getsize("copy.img"), 140 * MIB)
        while tables:
            judge("disk.img")
            self.platter("undo", device)
            self.assertEqual(self.sfdisk("disk.img"), tables.pop())
        self.assertTrue(self.fsck("disk.img") == "vfat" and self.mcopy_out("disk.img@@1M") == read_tree("mine"))

    def test_an_image_with_a_table_is_warned_of_on_a_partition(self):
        device = self.attach()
        self.platter("create", device, "-y")
        for table, warned in (("mbr", True), ("none", False)):
            self.platter("create", "download", "--size", "9M", "--table", table, "-y")
            warnings = self.report("flash", self.node(device, 1), "download", "--dry-run")["warnings"]
            self.assertEqual(f"it belongs on the whole disk, {device}" in " ".join(warnings), warned)

    def test_what_is_in_use_is_refused_even_with_yes(self):
        device = self.attach()
        self.platter("apply", device, stdin="size=20M, fs=ext4\nsize=20M\n")
        self.refused(f"attached to the loop device {device}", "create", "disk.img", "-y")
        os.mkdir("mount point")
        first = self.node(device, 1)
        self.tool("mount", first, "mount point")
        self.addCleanup(self.tool, "umount", self.folder / "mount point")
        twin = self.tool("losetup", "--find", "--show", "disk.img").strip()
        self.addCleanup(self.tool, "losetup", "--detach", twin)
        for arguments in (["create", device], ["mkfs", device, "-p", 2], ["mkfs", first], ["undo", device], ["mkfs", twin]):
            self.platter(*arguments, "--yes", status=1)
            self.assertIn(f"is mounted on {self.folder}/mount point", self.stderr)
        self.assertIn("ext4", self.platter("show", device))

    @contextlib.contextmanager
    def reader(self, card, slot="slot"):
        """A loop device on one path is like a card reader: it stays itself while the medium changes."""
        self.need_root()
        os.rename(card, slot)
        device = self.tool("losetup", "--find", "--show", "--partscan", slot).strip()
        try:
            yield device
        finally:
            self.tool("losetup", "--detach", device)
            os.rename(slot, card)

    def cards(self, contents, env=None):
        for card in "AB":
            make_tree(f"tree{card}", contents(card))
            self.prepare("create", card, "--size", "40M", "--label", card, "--from", f"tree{card}", env=env)
        return {card: digest(card) for card in "AB"}

    def test_a_card_is_known_by_its_contents_in_any_reader(self):
        fixed = {"SOURCE_DATE_EPOCH": "1"}
        for first, later in ((None, None), (None, fixed), (fixed, fixed)):
            before = self.cards(lambda card: {"photo": noise(99000, ord(card))}, first)
            for card in "AB":
                with self.reader(card) as device:
                    self.platter("create", "-y", device, env=later)
            for card in "AB":
                with self.reader(card, "another slot") as device:
                    self.platter("undo", device)
                    self.platter("undo", device, status=1)
                self.assertEqual(digest(card), before[card])
                os.remove(card)

    def test_clones_keep_histories_of_their_own(self):
        before = self.cards(lambda card: {"photo": noise(99000)})["A"]
        shutil.copy("A", "B")
        for step in range(2):
            for card in "AB":
                with self.reader(card) as device:
                    self.platter("mkdir", device, f"{card}{step}")
        for card in "AB":
            with self.reader(card) as device:
                self.platter("undo", device)
                self.platter("undo", device)
            self.assertEqual(digest(card), before)

    def test_cards_that_cannot_be_told_apart_are_refused(self):
        self.cards(lambda card: {card: b""})
        for card in "AB":
            with self.reader(card) as device:
                self.platter("create", "-y", device, env={"SOURCE_DATE_EPOCH": "1"})
        before = digest("A")
        with self.reader("A") as device:
            self.refused("cannot be told apart", "undo", device)
            self.platter("undo", "--force", device)
            self.assertEqual(self.platter("label", device), "B\n")
            self.platter("undo", device)
        self.assertEqual(digest("A"), before)

    def flash_both(self, photo_bytes, table, *options):
        """The same download on two cards that have the same ids. But for a bare volume, that takes several records."""
        shutil.rmtree("state", ignore_errors=True)
        self.cards(lambda card: {"photo": noise(photo_bytes, ord(card))}, {"SOURCE_DATE_EPOCH": "1"})
        self.prepare("create", "download", "--size", "12M", "--table", table, "--fs", "fat")
        for card in "AB":
            write_at(card, 39 * MIB, bytes(MIB * (table == "none")))
            with self.reader(card) as device:
                self.platter("flash", "-y", device, "download", *options)

    def test_of_two_cards_with_one_download_neither_gets_the_others_files(self):
        for (table, *options), is_mounted in itertools.product((["gpt"], ["mbr"], ["none"], ["none", "-p1"]), (False, True)):
            with self.subTest(table=table, options=options, is_mounted=is_mounted):
                def mount():
                    if is_mounted:
                        self.tool("mmd", "-i", "A@@1M" if options or table != "none" else "A", "::System Volume Information")

                self.flash_both(99000, table, *options), mount()
                with self.reader("A") as device:
                    self.platter("undo", "-y", device, status=1)
                    self.assertIn("cannot be told apart", self.stderr)
                with self.reader("B") as device:
                    self.platter("undo", "--force", device)
                self.assertEqual(self.mcopy_out("B@@1M"), read_tree("treeB"))
                # What is left of the photos behind the download tells them apart.
                self.flash_both(30 * MIB, table, *options), mount()
                for card in "AB":
                    with self.reader(card) as device:
                        self.platter("undo", "-y", device)
                    self.assertTrue(self.mcopy_out(f"{card}@@1M") == read_tree(f"tree{card}"))

    def test_a_card_that_was_pulled_out_is_restored_after_another(self):
        before = self.cards(lambda card: {"photo": noise(99000, ord(card))})
        with self.reader("A") as device:
            self.tool("strace", "-o", "/dev/null", "-P", device, "-e", "inject=fdatasync:signal=KILL:when=2", PLATTER,
                      "create", "-y", device, status=-9)
        with self.reader("B") as device:
            self.refused("different disk", "undo", device)
            self.platter("label", device, "X")
        with self.reader("A", "another slot") as device:
            self.platter("undo", device)
        self.assertEqual(digest("A"), before["A"])

    def test_a_partitions_node_spares_what_the_whole_disks_history_needs(self):
        self.cards(lambda card: {"photo": noise(30 * MIB, ord(card))})
        with self.reader("A") as device:
            self.platter("create", "-y", device, "--fs", "exfat")
            self.platter("put", self.node(device, 1), "treeB/photo", "/")
            self.platter("undo", self.node(device, 1))
            self.platter("undo", device)
        self.assertTrue(self.mcopy_out("A@@1M") == {"photo": noise(30 * MIB, ord("A"))})

    def elsewhere(self, script):
        """Runs a script in a mount namespace of its own, which lasts as long as the test."""
        self.need_root()
        make_tree(".", {"host": None, "inside": None, "point": None})
        self.prepare("create", "host/v.img", "--size", "20M", "--table", "none", "--fs", "ext4")
        other = subprocess.Popen(["unshare", "-m", "sh", "-ec", f"{script}; echo ready; read -r x || umount point"],
                                 stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self.env)
        self.addCleanup(other.communicate)
        self.assertIn(b"ready\n", iter(other.stdout.readline, b""))

    def test_an_image_that_a_container_has_mounted_is_refused(self):
        self.elsewhere("touch inside/other; mount --bind host/v.img inside/other; mount -o loop inside/other point")
        self.platter("mkfs", "-y", "host/v.img", status=1)
        self.assertIn("attached to the loop device", self.stderr)

    def test_an_image_that_fuse_has_under_a_relative_name_is_refused(self):
        self.need(os.path.exists("/dev/fuse") and shutil.which("fuse2fs", path=self.env["PATH"]), "fuse2fs")
        self.elsewhere("(cd host && fuse2fs v.img ../point)")
        self.platter("mkfs", "-y", "host/v.img", status=1)
        self.assertIn("mounted by fuse2fs", self.stderr)

    def test_an_image_that_is_merely_open_is_not(self):
        with open(self.used(9 * MIB), "r+b"):
            self.platter("create", "disk.img")
        self.fsck("disk.img")

    def test_a_claimed_or_protected_device_is_refused(self):
        device = self.attach()
        claim = os.open(device, os.O_RDONLY | os.O_EXCL)
        self.refused("in use", "create", device)
        os.close(claim)
        self.refused("own size", "create", device, "--size", "1M")
        self.refused("512-byte sectors", "create", device, "--sector-size", 4096)
        self.platter("create", device)
        self.refused("loop device on disk.img, 80 MiB", "create", device)
        os.symlink(PLATTER, "mkfs.fat")
        self.tool("./mkfs.fat", device, status=1)
        self.assertIn("-I", self.stderr)
        self.tool("./mkfs.fat", "-I", device)
        os.rename("disk.img", "first.img")
        self.refused("write-protected", "create", self.attach("--read-only"))

    def test_a_kernel_that_cannot_be_told_is_reported(self):
        device = self.attach()
        self.platter("apply", device, stdin=",20M\n,20M\n")
        with open(self.node(device, 2), "rb"):
            self.platter("apply", "-y", device, stdin=",20M\n,30M\n")
            self.assertEqual((self.stderr, self.kernel_view(device)[2]), ("", (43008, 61440)))
            self.platter("apply", "-y", device, stdin="4096,10M\n,10M\n")
            self.assertIn("the kernel could not be told", self.stderr)
            self.assertEqual(self.kernel_view(device)[1], (4096, 20480))

    def test_get_overwrites_no_part_of_its_own_disk(self):
        device = self.attach()
        make_tree("tree", {"A": b"a"})
        self.platter("apply", device, stdin="from=tree\n")
        for destination in ("disk.img", self.node(device, 1)):
            self.refused("overwrite a disk", "get", device, "A", destination)
        self.platter("mkfs", "-y", "--fs", "exfat", self.node(device, 1))
        self.assertIn("stays 06", self.stderr)

    def test_undo_finishes_on_the_full_file_system_that_stopped_the_write(self):
        self.need_root()
        make_tree(".", {"small": None, "old/A": noise(20000), "new/B": noise(2 * MIB)})
        self.tool("mount", "-t", "tmpfs", "-o", "size=1M", "none", "small")
        self.addCleanup(self.tool, "umount", self.folder / "small")
        self.platter("create", "small/x.img", "--size", "32M", "--from", "old")
        before = digest("small/x.img")
        self.platter("mkfs", "-y", "-p1", "--from", "new", "small/x.img", status=1)
        self.platter("undo", "small/x.img")
        self.assertEqual(digest("small/x.img"), before)

    def test_an_image_without_write_permission(self):
        self.prepare("create", "disk.img", "--size", "9M")
        os.chmod("disk.img", 0o444)
        os.chmod(".", 0o755)
        program, user = shutil.copy(PLATTER, "."), {"user": 65534} if os.geteuid() == 0 else {}
        self.assertIn("FAT16", self.tool(program, "show", "disk.img", **user))
        self.tool(program, "label", "disk.img", "X", status=1, **user)
        self.assertIn("Permission denied", self.stderr)
