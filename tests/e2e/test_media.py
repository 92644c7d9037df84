"""Sticks and cards as they are: slow, failing or fake. card.py is the mock."""

import json
import os
import pathlib
import random
import re
import sys

from harness import GIB, KIB, MIB, PLATTER, ROOT, Bpb, Case, digest, make_tree, noise, read_at, read_tree, write_at

FILES = {f"f{number}": noise(2 * MIB, number) for number in range(4)}


class Cards(Case):
    def on_card(self, faults, *command, image="card.img", **options):
        """Runs a command with {} for the card. `self.io` then has the card's figures."""
        self.need(os.geteuid() == 0 and os.path.exists("/dev/fuse") and os.path.exists("/dev/loop-control"), "root with FUSE and loop devices")
        text = self.tool(sys.executable, "-B", ROOT / "tests/e2e/card.py", *faults.split(), image, *command, **options)
        self.stderr, _, figures = self.stderr.rstrip().rpartition("\n")
        self.io = {name: float(value) for name, value in (pair.split("=") for pair in figures.split())}
        return text

    def card(self, faults, command, *arguments, **options):
        return self.on_card(faults, PLATTER, command, "{}", *arguments, **options)

    def filled(self, size="32M", *options, name="card.img"):
        make_tree("files", FILES)
        self.prepare("create", name, "--size", size, "--from", "files", *options)
        return digest(name)

    def download(self, size, seed=9):
        pathlib.Path("new.bin").write_bytes(noise(size, seed))
        return noise(size, seed)

    def record_bytes(self):
        return sum(path.stat().st_size for path in pathlib.Path("state").rglob("*") if path.is_file())


class Mock(Cards):
    def test_the_mock_counts_and_fails_as_it_is_told(self):
        self.blank(8 * MIB, "card.img"), self.download(4 * MIB)
        self.on_card(f"--wrap {3 * MIB}", "dd", "if=new.bin", "of={}", "bs=1M", "oflag=direct")
        self.assertEqual((self.io["write_bytes"], self.io["write_jumps"], self.io["seconds"]), (4 * MIB, 1, 0.37))
        self.assertTrue(read_at("card.img", 0, MIB) == read_at("new.bin", 3 * MIB, MIB))
        write_and_compare = "dd if=new.bin of=$CARD bs=1M oflag=direct && cmp -n 4M new.bin $CARD"
        for faults, status in ((f"--drop {MIB}", 1), (f"--drop {MIB} --cache {4 * MIB}", 0), ("--bad 5000", 0)):
            self.on_card(faults, "sh", "-c", write_and_compare, status=status)
        self.on_card("--bad 5000", "dd", "if={}", "of=/dev/null", status=1)


class Fakes(Cards):
    def test_put_writes_nothing_where_a_card_wraps_round(self):
        for wrap, size in ((16, 20 * MIB), (13, 20 * MIB), (8, 100 * KIB)):
            before = self.filled("64M")
            self.download(size)
            self.card(f"--wrap {wrap * MIB}", "put", "new.bin", "/", status=1)
            self.assertRegex(self.stderr, f"again at {wrap} MiB.*counterfeit.*nothing was changed")
            self.assertEqual(digest("card.img"), before)

    def test_zeros_are_refused_there_too_unless_they_are_for_the_whole_card(self):
        make_tree("files", FILES)
        self.prepare("apply", "card.img", "--size", "80M", stdin="size=10M, from=files\nstart=20M\n")
        wrap = f"--wrap {21 * MIB}"
        self.card(wrap, "label", "-p1", "MINE")
        before = digest("card.img")
        for command in ("mkfs -p2 --fs ntfs", "wipe -p2 --all"):
            self.card(wrap, *command.split(), "-y", status=1)
            self.assertTrue("again at 21 MiB" in self.stderr and digest("card.img") == before and self.record_bytes() > 0, command)
        self.card(wrap, "wipe", "--all", "-y")
        self.assertTrue(read_at("card.img", 0, 21 * MIB) == bytes(21 * MIB))

    def test_an_image_of_a_card_among_its_own_files_is_no_wrap(self):
        self.blank(32 * MIB, "card.img"), self.download(20 * MIB)
        self.platter("create", "card.img")
        write_at("card.img", 8 * MIB, read_at("card.img", 0, 8 * MIB))
        self.platter("label", "card.img", "LATER")
        self.card("", "put", "new.bin", "/")

    def test_all_data_is_read_back_unless_that_is_declined(self):
        make_tree("disc", FILES), self.download(4 * MIB)
        self.tool("genisoimage", "-quiet", "-o", "disc.iso", "disc")
        pathlib.Path("script").write_text("size=20M, from=files\n")
        for command in ("put new.bin /", "flash disc.iso -y", "create --from files -y", "move -p1 --start 9M", "flash small.img -y --grow"):
            self.prepare("apply", "small.img", "--size", "6M", "-y", stdin="fs=ext4\n")
            for declined in ([], ["--no-verify"]):
                make_tree("files", FILES), self.prepare("apply", "card.img", "script", "--size", "32M", "-y")
                said = self.card(f"--drop {(11 if command[0] == 'p' else 8) * MIB if command[0] != 'm' else 12 * MIB}", *command.split(), *declined, status=0 if declined else 1)
                self.assertEqual("verification failed" in self.stderr, not declined, command)
                self.assertNotIn("all is verified", said)

    def test_what_follows_a_flash_cannot_spoil_it_unseen(self):
        """The disk's end is cleared, and on this card that is the image's third mebibyte."""
        self.filled("16M")
        self.download(4 * MIB)
        self.card(f"--wrap {13 * MIB}", "flash", "new.bin", "-y", status=1)
        self.assertRegex(self.stderr, "verification failed.*platter undo")
        self.assertIn("a flash to it was cut off", self.platter("show", "card.img") + self.stderr)
        self.card(f"--wrap {13 * MIB}", "undo", "--force")
        self.assertTrue(self.mcopy_out("card.img@@1M") == FILES)

    def test_a_flash_stops_where_a_card_wraps_and_is_undone(self):
        self.filled()
        gap = read_at("card.img", 512, MIB - 512)
        self.download(20 * MIB), self.tool("gzip", "-1k", "new.bin")
        for source in ("new.bin", "new.bin.gz"):
            self.card(f"--wrap {11 * MIB}", "flash", source, "-y", status=1)
            self.assertIn("again at 11 MiB", self.stderr)
            self.card(f"--wrap {11 * MIB}", "undo", "--force")
            self.assertTrue(self.mcopy_out("card.img@@1M") == FILES and read_at("card.img", 512, MIB - 512) == gap)

    def test_an_undo_that_the_card_drops_is_not_called_done(self):
        self.filled(), self.download(8 * MIB)
        self.card("", "flash", "new.bin", "-y", "--no-verify")
        self.card(f"--drop {6 * MIB}", "undo", "--force", status=1)
        self.assertIn("verification failed", self.stderr)


class Speed(Cards):
    """These count bytes and jumps, which do not depend on the machine."""

    def test_a_format_does_not_read_its_zeros_back(self):
        self.blank(3 * GIB, "card.img")
        self.platter("create", "card.img", "--no-undo")
        self.card("", "mkfs", "-p1", "--fs", "ext4", "-y")
        self.assertLess(self.io["read_bytes"], self.io["write_bytes"] / 2)
        self.card("", "undo")
        self.assertEqual(self.fsck("card.img"), "vfat")

    def test_runs_of_one_byte_take_no_room_in_a_record(self):
        old = b"".join(bytes([value]) * (MIB + 512 * value) for value in (0xFF, 0, 0xF6, 1, 0xFF)) + b"\xff" * 511 + b"x"
        pathlib.Path("card.img").write_bytes(old), self.download(len(old))
        self.platter("flash", "card.img", "new.bin", "-y", env={"PLATTER_UNDO_LIMIT": "128K"})
        self.assertLess(self.record_bytes(), 64 * KIB)
        self.platter("undo", "card.img")
        self.assertTrue(pathlib.Path("card.img").read_bytes() == old)

    def test_old_bytes_that_need_no_saving_are_not_compared_in_vain(self):
        new = self.download(16 * MIB)
        near = bytearray(new)
        near[7::16 * KIB] = bytes(len(near[7::16 * KIB]))
        for old in (b"", near):
            pathlib.Path("card.img").write_bytes(old), os.truncate("card.img", 16 * MIB)
            self.card("--holes junk", "flash", "new.bin", "-y", "--no-undo", "--no-verify")
            self.assertLess(self.io["read_bytes"], 7 * MIB)
            self.assertTrue(read_at("card.img", 0, 16 * MIB) == new)
        self.card("", "flash", "new.bin", "-y", "--no-undo")
        self.assertEqual(self.io["write_bytes"], 0)

    def test_scattered_differences_go_in_long_writes_both_ways_as_far_as_the_record_has_room(self):
        old = bytearray(self.download(12 * MIB))
        for index in random.Random(1).sample(range(3072), 150):
            old[index * 4096:index * 4096 + 2048] = bytes([index % 3]) * 2048 if index % 2 else noise(2048)
        for limit, jumps in (("1G", 12), ("3M", 150)):
            pathlib.Path("card.img").write_bytes(old)
            self.card("", "flash", "new.bin", "-y", env={"PLATTER_UNDO_LIMIT": limit})
            self.assertTrue(self.io["write_jumps"] < jumps and read_at("card.img", 0, GIB) == read_at("new.bin", 0, GIB), self.io)
            self.card("", "undo")
            self.assertTrue(self.io["write_jumps"] < jumps and read_at("card.img", 0, GIB) == old, self.io)

    def test_the_undo_limit_is_told_from_a_sample(self):
        new, limit = self.download(48 * MIB), {"PLATTER_UNDO_LIMIT": "32M"}
        self.tool("zstd", "-q1", "new.bin")
        make_tree("tree", {"file": new[:40 * MIB]})
        for command, stdin in (("flash new.bin", b""), ("flash new.bin.zst", b""), ("flash -", new), ("create --from tree", b"")):
            self.blank(48 * MIB, "card.img")
            self.card("--holes junk", *command.split(), "-y", env=limit, stdin=stdin, status=1)
            self.assertIn("more than the limit of 32 MiB", self.stderr)
            self.assertTrue(self.io["read_bytes"] < 12 * MIB and self.io["write_bytes"] == 0, (command, self.io))

    def test_a_flash_keeps_its_record_up_to_the_limit_and_no_further(self):
        new = self.download(16 * MIB)
        for differing, status, most_read in ((MIB, 0, 40), (8 * MIB - 128 * KIB, 0, 60), (8 * MIB + 128 * KIB, 1, 24)):
            old = new[:MIB] + noise(differing) + new[MIB + differing:]
            pathlib.Path("card.img").write_bytes(old)
            self.card("", "flash", "new.bin", "-y", env={"PLATTER_UNDO_LIMIT": "8M"}, status=status)
            self.assertLess(self.io["read_bytes"], most_read * MIB)
            if status == 0:
                self.card("", "undo")
            self.assertTrue(read_at("card.img", 0, GIB) == old)

    def test_a_home_without_room_for_the_record_is_told_before_the_first_write(self):
        self.need(os.geteuid() == 0, "root")
        self.filled()
        self.download(12 * MIB), os.makedirs("state", exist_ok=True)
        self.tool("mount", "-t", "tmpfs", "-o", "size=6M", "tmpfs", "state")
        self.addCleanup(self.tool, "umount", self.folder / "state")
        self.refused("has room for (XDG_STATE_HOME", "flash", "card.img", "new.bin", "-y")
        self.download(4 * MIB)
        self.platter("flash", "card.img", "new.bin", "-y"), self.platter("undo", "card.img")
        self.assertTrue(self.mcopy_out("card.img@@1M") == FILES)

    def test_the_two_fats_are_read_in_long_runs(self):
        self.platter("create", self.blank(16 * GIB, "card.img"))
        self.card("", "check")
        self.assertLess(self.io["read_jumps"], 400)


class Used(Cards):
    def board(self):
        """Three kinds of volume with junk in their free space, a boot loader in the gap, and an unknown partition."""
        make_tree("some", {"data": noise(MIB), "zeros": bytes(MIB)})
        self.prepare("apply", "os.img", "--size", "100M", stdin="start=4M, size=30M, from=some\nsize=30M, fs=ext4, from=some\nsize=30M, fs=exfat, from=some\ntype=da\n")
        self.tool("zstd", "-q1", "os.img")

    def judge(self):
        self.assertEqual([self.fsck("card.img", number) for number in (1, 3, 2)], ["vfat", "exfat", "ext4"])
        self.assertTrue(self.mcopy_out("card.img@@4M") == read_tree("some") and self.tool("debugfs", "-R", "cat /zeros", "cut.img") == "\0" * MIB)
        for start, length in ((0, 4 * MIB), (94 * MIB, 6 * MIB)):
            self.assertTrue(read_at("card.img", start, length) == read_at("os.img", start, length))

    def test_only_what_is_live_or_unknown_is_written_from_any_source(self):
        self.board()
        for source in ("os.img", "os.img.zst", "-"):
            pathlib.Path("card.img").write_bytes(noise(MIB, 5) * 101)
            before = digest("card.img")
            report = self.report("flash", "card.img", source, "--used", "-y", stdin=read_at("os.img.zst", 0, GIB))
            self.assertTrue(report["verified"] and 16 * MIB < report["written_bytes"] < 30 * MIB and report["warnings"] == [], report)
            self.judge()
            self.platter("undo", "card.img")
            self.assertEqual(digest("card.img"), before)

    def test_plain_flash_mentions_it_where_it_would_save_much(self):
        self.board(), self.filled("12M", name="full.img")
        for source, options, mentions in (("os.img", ["--dry-run"], True), ("os.img.zst", [], True), ("full.img", [], False), ("os.img", ["--used"], False)):
            self.assertEqual("--used would" in self.platter("flash", self.blank(GIB, "card.img"), source, "-y", *options), mentions, source)

    def test_a_volume_that_is_not_sound_is_written_whole(self):
        self.filled(name="os.img")
        fat = Bpb("os.img", MIB)
        for copy in range(2):  # the files are still there, in clusters that are called free
            write_at("os.img", fat.fat + copy * fat.fat_sectors * 512 + 512, bytes(4096))
        self.platter("flash", self.blank(32 * MIB, "card.img"), "os.img", "--used", "-y")
        self.assertTrue("written whole" in self.stderr and digest("card.img") == digest("os.img"))

    def test_without_scratch_room_all_is_written_and_that_is_said(self):
        self.board()
        self.platter("flash", self.used(100 * MIB, "card.img"), "os.img.zst", "--used", "-y", env={"TMPDIR": "/proc"})
        self.assertTrue("the free space is written too" in self.stderr and digest("card.img") == digest("os.img"), self.stderr)

    def test_the_old_files_under_the_free_space_still_come_back_after_it_is_filled(self):
        self.filled()
        self.platter("create", "os.img", "--size", "32M")
        self.platter("flash", "card.img", "os.img", "--used", "-y")
        self.download(28 * MIB), self.platter("put", "card.img", "new.bin", "/")
        self.platter("undo", "card.img"), self.platter("undo", "card.img")
        self.assertTrue(self.mcopy_out("card.img@@1M") == FILES)


class Saving(Cards):
    def test_free_space_is_copies_of_one_member_that_every_unpacker_reads(self):
        make_tree("files", {"file": noise(300 * KIB)})
        self.prepare("apply", "card.img", "--size", "42M", stdin="size=38M, from=files\nfrom=files\n")
        self.platter("save", "card.img", "plain.img")
        for ending, unpacker, magic in (("zst", "zstd", b"\x28\xb5\x2f\xfd"), ("xz", "xz", b"\xfd7zXZ\0"), ("gz", "gzip", b"\x1f\x8b\x08\0\0"), ("bz2", "bzip2", b"1AY&SY")):
            self.platter("save", "card.img", f"copy.{ending}")
            self.assertGreaterEqual(read_at(f"copy.{ending}", 0, GIB).count(magic), 4)
            self.tool("sh", "-c", f"{unpacker} -dc copy.{ending} | cmp - plain.img")
            self.platter("flash", f"{ending}.img", f"copy.{ending}")
            self.assertEqual(digest(f"{ending}.img"), digest("plain.img"))


class BadSectors(Cards):
    def test_one_is_named_and_never_taken_for_a_missing_file_system(self):
        for kind, places in (("fat16", (0, MIB, MIB + 2560, MIB + 32768, 32 * MIB - 512)), ("ext4", (MIB + 1024,))):
            self.filled("32M", "--fs", kind)
            for bad in places:
                script = 'for command in ls label show check; do "$0" $command $CARD; echo "$command: $?"; done'
                said = self.on_card(f"--bad {bad}", "sh", "-c", script, PLATTER) + self.stderr
                self.assertNotRegex(said, "mkfs|no file system|Input/output")
                if bad < 2 * MIB and bad != MIB + 32768:
                    self.assertIn(f"sector {bad // 512} cannot be read", said)
                    self.assertNotIn("check: 0", said)
                else:
                    self.assertRegex(said, "(?s)f3.*ls: 0")

    def test_flash_create_and_mkfs_go_over_them_and_undo_restores_the_rest(self):
        new = noise(4 * MIB) + bytes(4 * MIB)
        pathlib.Path("new.bin").write_bytes(new)
        for command, places in (("flash new.bin", (0, 3072, MIB, 6 * MIB + 40960, 32 * MIB - 512)), ("flash new.bin --no-undo", (6 * MIB + 512,)),
                                ("create --fs exfat", (0, 1024, MIB + 512, 3 * MIB)), ("mkfs -p1", (MIB, MIB + 5120))):
            self.filled()
            expected = bytearray(read_at("card.img", 0, 9 * MIB))
            self.card(" ".join(f"--bad {bad}" for bad in places), *command.split(), "-y")
            said = self.stderr
            self.assertTrue(read_at("card.img", 0, 8 * MIB) == new if "flash" in command else self.fsck("card.img"))
            if "--no-undo" not in command:
                self.assertIn(f"sectors {places[0] // 512} to {places[0] // 512} could not be read, and are overwritten", said)
                self.card("", "undo")
                found = read_at("card.img", 0, 9 * MIB)
                self.assertLessEqual({at for at in range(0, 9 * MIB, 512) if found[at:at + 512] != expected[at:at + 512]}, set(places))

    def test_what_copies_data_stops_at_one(self):
        make_tree("files", FILES)
        self.prepare("apply", "card.img", "--size", "32M", stdin="size=12M, from=files\n")
        self.card(f"--bad {6 * MIB}", "move", "-p1", "--start", "15M", status=1)
        self.assertIn("sector 12288 cannot be read", self.stderr)
        self.card("", "undo")
        self.assertTrue(self.mcopy_out("card.img@@1M") == FILES)

    def test_save_goes_on_names_the_files_and_spares_an_older_copy(self):
        self.filled()
        fat = Bpb("card.img", MIB)
        first, third = fat.data + 512, fat.data + 5 * MIB
        for places, hit, name in (((first, third, third + 8192), ["f0", "f2"], "copy.img"), ((third,), ["f2"], "copy.img.incomplete-1"),
                                  ((0, fat.fat), [], "copy.img.incomplete-2")):
            report = json.loads(self.card(" ".join(f"--bad {bad}" for bad in places), "save", "copy.img", "-y", "--json", status=1))
            self.assertEqual(re.findall(r"damaged in the copy: /(\w+)", self.stderr), hit)
            self.assertTrue(self.stderr.rstrip().endswith(name) and report["unreadable_bytes"] == 512 * len(places), self.stderr)
            expected = bytearray(read_at("card.img", 0, fat.data + 8 * MIB))
            for bad in places:
                expected[bad:bad + 512] = bytes(512)
            self.assertTrue(read_at(name, 0, len(expected)) == expected)

    def test_save_keeps_what_it_has_when_the_card_dies(self):
        self.filled(), os.truncate("card.img", 8 * GIB)
        self.card(f"--die-reading {8 * MIB}", "save", "copy.img", status=1)
        self.assertTrue(self.io["errors"] < 500 and "damaged in the copy: /f3" in self.stderr, self.stderr)
        self.assertEqual(self.tool("mtype", "-i", "copy.img@@1M", "::f0") and self.stdout, FILES["f0"])
