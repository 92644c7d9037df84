"""Undo from the command line, and writes that fail or are interrupted."""

import fcntl
import os
import pathlib
import resource
import shutil
import zlib

from harness import MIB, PLATTER, Case, digest, make_tree, noise, write_at


def sample(name):
    return zlib.decompress((pathlib.Path(__file__).parent / name).read_bytes())


class Undo(Case):
    def setUp(self):
        super().setUp()
        make_tree("tree", {"photo.jpg": noise(300000), "sub/note": b"note"})
        self.prepare("create", "disk.img", "--size", "40M", "--from", "tree")

    def records(self):
        return sorted(pathlib.Path("state/platter").iterdir())

    def test_every_change_steps_back_byte_for_byte(self):
        """Of free space undo keeps only what is cheap, so here that must be holes."""
        os.remove("disk.img")
        self.platter("create", "disk.img", "--size", "40M", "--from", "tree")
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
            self.assertEqual((len(self.platter("undo", "disk.img").splitlines()), self.stderr), (2, ""))
            self.assertEqual(digest("disk.img"), state)
        self.refused("nothing to undo", "undo", "disk.img")

    def test_old_bytes_come_back_after_a_format_and_a_put(self):
        before = digest(self.used(20 * MIB, "used.img"))
        self.platter("create", "used.img", "--from", "tree")
        self.platter("undo", "used.img")
        self.assertEqual(digest("used.img"), before)
        self.platter("create", "used.img")
        self.platter("put", "used.img", "tree", "/")
        self.platter("undo", "used.img")
        self.platter("undo", "used.img")
        self.assertEqual(digest("used.img"), before)

    def test_free_space_that_no_step_relies_on_is_filled_first_and_not_saved(self):
        self.tool("mkfs.fat", self.used(20 * MIB, "used.img"))
        for command in (["put", "tree", "/"], ["rm", "-r", "tree"], ["put", "tree/photo.jpg", "/"]):
            self.platter(command[0], "used.img", *command[1:])
            self.assertLess(self.records()[-1].stat().st_size, 20000)
        self.platter("undo", "used.img")
        self.platter("undo", "used.img")
        self.assertEqual(self.mcopy_out("used.img")["tree/photo.jpg"], noise(300000))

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
        self.records()[-1].write_bytes(sample("undo-format-1.z"))
        self.platter("undo", "--force", "old.img")
        self.assertIn("an older platter made this record", self.stderr)
        self.assertEqual(digest("old.img"), before)

    def test_a_record_of_format_2_still_restores(self):
        """The record was made by removing /sub from this volume."""
        env = {"SOURCE_DATE_EPOCH": "1700000000"}
        pathlib.Path("old.img").write_bytes(sample("undo-format-2-disk.z"))
        before = digest("old.img")
        self.platter("rm", "-r", "old.img", "/sub", env=env)
        self.records()[-1].write_bytes(sample("undo-format-2.z"))
        self.platter("undo", "old.img")
        self.assertEqual((digest("old.img"), self.stderr), (before, ""))

    def test_a_chain_of_records_of_format_3_still_restores(self):
        """They were made by this flash. The second, which cleared the disk's end, knows the first by its file's name."""
        make_tree(".", {"old.img": b"old " * 40000 + bytes(3840), "download": b"new " * 20480})
        before = digest("old.img")
        self.platter("flash", "old.img", "download", "-y")
        first, second = self.records()
        for number, record in ((1, first.rename(first.with_name("0000000001-0b71a02dfe8bb5b9.undo"))), (2, second)):
            record.write_bytes(sample(f"undo-format-3-{number}.z"))
        self.assertEqual(len(self.report("undo", "--list", "old.img")["history"]), 1)
        self.platter("undo", "old.img")
        self.assertEqual((digest("old.img"), self.stderr, self.records()), (before, "", []))

    def take_over(self, disk, record):
        """Gives an image of its own, and its record, the contents of the samples."""
        self.platter("mkfs", "-y", self.used(160 << 10, "old.img"))
        for path, name in ((pathlib.Path("old.img"), disk), (self.records()[-1], record)):
            path.write_bytes(sample(name))

    def test_a_record_of_format_4_still_restores(self):
        """It was made by formatting the disk of format 2's sample."""
        self.take_over("undo-format-4-disk.z", "undo-format-4.z")
        self.platter("undo", "old.img")
        self.assertTrue(pathlib.Path("old.img").read_bytes() == sample("undo-format-2-disk.z") and self.stderr == "")

    def test_a_record_of_format_5_still_restores(self):
        """It was made in the same way, with two sectors of that disk erased to 0xFF."""
        self.take_over("undo-format-5-disk.z", "undo-format-5.z")
        self.platter("undo", "old.img")
        old = sample("undo-format-2-disk.z")
        self.assertTrue(pathlib.Path("old.img").read_bytes() == old[:1024] + b"\xff" * 1024 + old[2048:] and self.stderr == "")

    def test_a_move_that_an_earlier_release_left_cut_off_still_restores(self):
        """The samples are of a move by eight sectors: with format 2 and mark 1, and with format 4, mark 2 and a log."""
        for version, has_record in ((2, True), (4, True), (4, False)):
            self.take_over(f"cut-move-{version}-disk.z", f"cut-move-{version}.z")
            self.assertIn("unfinished", self.platter("show", "old.img"))
            if not has_record:
                self.records()[-1].unlink()
            self.platter("undo", "old.img")
            self.assertTrue(self.mcopy_out("old.img@@128K") == {"file": b"".join(b"%-511d\n" % index for index in range(800))}, version)
            self.tool("fsck.fat", "-n", self.cut("old.img"))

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


class Truth(Case):
    """Undo after other writers, past the limit, and among the records of many disks."""

    def setUp(self):
        super().setUp()
        make_tree("tree", {"docs/a": noise(20000), "docs/b": noise(20000, 1), "c": b"c"})
        self.prepare("apply", "disk.img", "--size", "20M", stdin="size=9M, from=tree\nfrom=tree\n")

    def history(self, image="disk.img", **options):
        return self.report("undo", "--list", image, **options)["history"]

    def scribble(self, length=20000):
        """Another tool writes a file and deletes it."""
        make_tree(".", {"tmp": noise(length, 9)})
        self.tool("mcopy", "-i", "disk.img@@1M", "tmp", "::")
        self.tool("mdel", "-i", "disk.img@@1M", "::tmp")

    def test_only_the_files_that_would_be_wrong_are_named_and_force_restores_the_rest(self):
        self.platter("rm", "-p1", "disk.img", "/docs/a", "/docs/b")
        self.scribble()
        self.refused("/docs/a on partition 1 cannot be restored", "undo", "disk.img")
        self.assertNotIn("/docs/b", self.stderr)
        before = digest("disk.img")
        self.platter("undo", "--force", "disk.img")
        self.assertIn("/docs/a on partition 1 cannot be restored", self.stderr)
        self.assertEqual(self.mcopy_out("disk.img@@1M")["docs/b"], noise(20000, 1))
        self.assertEqual([step["description"][:13] for step in self.history()], ["Undo by force"])
        self.platter("undo", "disk.img")
        self.assertEqual((digest("disk.img"), len(self.history())), (before, 1))

    def test_force_goes_further_back_each_time(self):
        self.platter("label", "-p1", "disk.img", "FIRST")
        self.platter("rm", "-p1", "disk.img", "/docs/a")
        self.scribble()
        before = digest("disk.img")
        for label in ("FIRST", None):
            self.platter("undo", "--force", "disk.img")
            self.assertEqual(self.blkid("disk.img", MIB).get("LABEL"), label)
        self.platter("undo", "disk.img")
        self.platter("undo", "disk.img")
        self.assertEqual(digest("disk.img"), before)

    def test_later_changes_elsewhere_on_the_volume_or_to_the_table_are_named(self):
        make_tree(".", {"empty": b""})
        whole = pathlib.Path("disk.img").read_bytes()
        for words, command in (("/docs/empty on partition 1 was not there", ["mcopy", "-i", "disk.img@@1M", "empty", "::docs"]),
                               ("/docs/a on partition 1 cannot be restored", ["mattrib", "-i", "disk.img@@1M", "+h", "::docs/a"]),
                               ("table has been changed", ["sfdisk", "--delete", "disk.img", 2])):
            pathlib.Path("disk.img").write_bytes(whole)
            self.platter("label", "-p1", "disk.img", "X")
            self.tool(*command)
            self.refused(words, "undo", "disk.img")

    def test_a_volume_that_the_step_did_not_touch_is_left_as_it_is(self):
        self.platter("mkfs", "-y", "-p1", "disk.img")
        self.tool("mmd", "-i", "disk.img@@10M", "::new")
        self.platter("undo", "disk.img")
        self.assertEqual(self.mcopy_out("disk.img@@1M")["docs/a"], noise(20000))
        self.assertIn("new", self.mcopy_out("disk.img@@10M"))

    def test_a_deleted_partition_of_any_kind_is_verified(self):
        for script, words in (("fs=ext4, from=tree", "part of ext4 on partition 1"), ("fs=ntfs", "part of NTFS"), ("image=tree/docs/a", "no known kind")):
            self.prepare("apply", "-y", "disk.img", "--size", "20M", stdin=script)
            self.platter("apply", "-y", "disk.img", stdin="label: dos\n", env={"PLATTER_UNDO_LIMIT": "1K"})  # so that none is kept
            write_at("disk.img", MIB + 16384 + 600, b"later")
            self.refused(words, "undo", "disk.img")

    def test_beyond_64_mib_a_sample_is_verified_and_that_is_said(self):
        for size, sampled in ((64 * MIB, False), (65 * MIB, True)):
            make_tree(".", {"big": noise(MIB) * (size // MIB)})
            self.prepare("create", "-y", "disk.img", "--size", "100M")
            self.platter("put", "disk.img", "big", "/")
            self.platter("rm", "disk.img", "big")
            self.platter("undo", "--dry-run", "disk.img")
            self.assertEqual("only a sample" in self.stderr, sampled)
            write_at("disk.img", 50 * MIB, noise(100000 if sampled else 1, 5))
            self.refused("/big on partition 1", "undo", "disk.img")

    def test_a_change_past_the_limit_goes_on_and_says_what_it_costs(self):
        limit = {"PLATTER_UNDO_LIMIT": "1M"}
        make_tree(".", {"one": noise(7 * MIB), "two": noise(7 * MIB, 1)})
        for command in (["put", "one", "/"], ["rm", "one"], ["mkdir", "d"]):
            self.platter(command[0], "-p1", "disk.img", *command[1:], env=limit)
        for options in (["--dry-run"], []):
            self.platter("put", "-p1", "disk.img", "two", "/", *options, env=limit)
            self.assertRegex(self.stderr, "out of reach: Remove one\n.*out of reach: Copy one")
            self.assertNotIn("Make the folder", self.stderr)
        self.assertEqual([step["out_of_reach"] for step in self.history()], [False, False, True, True])
        self.assertIn("Remove one (out of reach)", self.platter("undo", "--list", "disk.img"))
        self.platter("undo", "disk.img")
        self.platter("undo", "disk.img")
        self.refused("/one on partition 1 cannot be restored", "undo", "disk.img")
        self.assertIn("over the undo limit", self.stderr)

    def test_an_interrupted_copy_gives_earlier_steps_their_data_back(self):
        make_tree(".", {"one": noise(7 * MIB), "two": noise(7 * MIB, 1)})
        self.platter("put", "-p1", "disk.img", "one", "/")
        self.platter("rm", "-p1", "disk.img", "one")
        self.tool("strace", "-o", "/dev/null", "-P", self.folder / "disk.img", "-e", "inject=pwrite64:signal=INT:when=5", PLATTER,
                  "put", "-p1", "disk.img", "two", "/", status=1)
        self.assertIn("nothing was changed", self.stderr)
        self.platter("undo", "disk.img")
        self.assertTrue(self.mcopy_out("disk.img@@1M")["one"] == noise(7 * MIB))

    def test_the_disk_that_holds_most_is_pruned(self):
        total = {"PLATTER_UNDO_TOTAL": "300K"}
        self.platter("mkfs", "-y", "-p1", "disk.img")
        self.platter("create", "loop.img", "--preset", "floppy-1440")
        for _ in range(100):
            self.platter("put", "loop.img", "tree/docs/a", "/", env=total)
        self.assertLess(len(self.history("loop.img")), 80)
        self.platter("undo", "disk.img")

    def test_beyond_ten_steps_a_history_stays_under_256_mib(self):
        make_tree(".", {"big/file": noise(MIB) * 30})
        for _ in range(22):
            self.platter("create", "-y", "disk.img", "--size", "40M", "--from", "big")
        older = [step["record_bytes"] for step in self.history()[10:]]
        self.assertEqual((len(older), sum(older) < 256 * MIB), (8, True))

    def test_the_records_of_an_image_go_when_it_does_but_not_when_it_moves(self):
        self.need(os.geteuid() == 0, "root")
        for name in ("moved.img", "gone.img"):
            self.platter("mkfs", self.used(MIB, name))
        os.remove("gone.img")
        os.rename("moved.img", "tree/moved.img")
        self.platter("label", "-p1", "disk.img", "X")
        self.assertEqual((len(os.listdir("state/platter")), len(self.history("tree/moved.img"))), (2, 1))

    def test_a_change_that_was_cut_off_is_never_pruned(self):
        self.tool("strace", "-o", "/dev/null", "-P", self.folder / "disk.img", "-e", "inject=fdatasync:signal=KILL:when=2", PLATTER,
                  "mkfs", "-y", "-p1", "disk.img", status=-9)
        for _ in range(3):
            self.platter("mkfs", self.blank(MIB, "other.img"), env={"PLATTER_UNDO_TOTAL": "1K"})
        self.platter("undo", "disk.img")
        self.assertIn("docs/a", self.mcopy_out("disk.img@@1M"))

    def test_forget_deletes_one_disks_records(self):
        for name in ("other.img", "gone.img"):
            self.platter("mkfs", self.used(MIB, name))
        for label in "AB":
            self.platter("label", "-p1", "disk.img", label)
        self.assertEqual(self.report("undo", "--forget", "--dry-run", "disk.img"), {"dry_run": True, "forgotten": 2})
        self.assertIn("2 undo records", self.platter("undo", "--forget", "disk.img"))
        os.remove("gone.img")
        self.platter("undo", "--forget", "gone.img")
        self.assertEqual((len(os.listdir("state/platter")), len(self.history("other.img"))), (1, 1))

    def test_under_sudo_root_keeps_its_records_at_home(self):
        self.need(os.geteuid() == 0, "root")
        make_tree(".", {"home": None, "root": None})
        self.platter("label", "-p1", "disk.img", "OLD", env={"XDG_STATE_HOME": "", "HOME": str(self.folder / "home")})
        os.chown("home", 65534, 65534)
        before = sorted(pathlib.Path("home").rglob("*"))
        sudo = lambda *arguments, state="": self.tool(
            "unshare", "-m", "sh", "-c", 'program=$(mktemp -p .) && cp "$0" "$program" && chmod +x "$program" && mount --bind root ~root && "$program" "$@"',
            PLATTER, *arguments, env={"XDG_STATE_HOME": state, "HOME": str(self.folder / "home"), "SUDO_UID": "65534"})
        sudo("label", "-p1", "disk.img", "NEW")
        sudo("label", "-p1", "disk.img", "NEWER", state=str(self.folder / "home/state"))
        self.assertEqual((sorted(pathlib.Path("home").rglob("*")), len(os.listdir("root/.local/state/platter"))), (before, 2))
        for _ in range(3):
            sudo("undo", "disk.img")
        self.assertNotIn("LABEL", self.blkid("disk.img", MIB))
        os.chmod(".", 0o755)
        os.chmod("disk.img", 0o666)
        self.tool(shutil.copy(PLATTER, "."), "undo", "disk.img", status=1, user=65534, env={"XDG_STATE_HOME": str(self.folder / "home/own")})
        self.assertIn("root may have the record", self.stderr)
