"""One road for every change: the preview tells the truth, both fronts take it, and a write is one step."""

import json
import os
import pathlib
import random
import shutil

from harness import KIB, MIB, Case, content, digest, make_tree, noise, read_at, read_tree, write_at
from terminal import Terminal

DISK_MIB = 48
LOADER_AT, LOADER_BYTES = 100 * KIB, 20 * KIB


class Foresight(Case):
    """Other tools make the disks, and say what has become of them."""

    def make_volume(self, image, offset, mib):
        kind = self.dice.choice(["fat", "fat", "exfat", "ext4", "swap", "none"])
        label, volume = self.new_label(), self.used(mib * MIB, "volume")
        make_tree("tree", {"payload": noise(300 * KIB, self.labels)})
        if kind == "fat":
            self.tool("mkfs.fat", "-n", label, "-h", offset // 512, volume)
            self.tool("mcopy", "-i", volume, "tree/payload", "::")
        elif kind == "ext4":
            self.tool("mke2fs", "-qF", "-t", "ext4", "-L", label, "-d", "tree", volume)
        elif kind != "none":
            self.tool("mkswap" if kind == "swap" else "mkfs.exfat", "-L", label, volume)
        if kind in ("fat", "ext4"):
            self.payloads[label] = pathlib.Path("tree/payload").read_bytes()
        write_at(image, offset, pathlib.Path(volume).read_bytes())

    def new_label(self):
        self.labels += 1
        return f"V{self.labels:03}"

    def make_disk(self, name, mib, count):
        kind, start, lines = self.dice.choice(["dos", "gpt"]), 1, []
        for _ in range(count):
            start += self.dice.choice([0, 0, 3])
            lines.append((start, self.dice.randint(5, 9)))
            start += lines[-1][1]
        self.tool("sfdisk", "-X", kind, self.used(mib * MIB, name), stdin="".join(f"{at}M,{size}M\n" for at, size in lines))
        for at, size in lines:
            self.make_volume(name, at * MIB, size)
        return name

    def outside_view(self):
        """The partitions, by number: start, sectors, file system and label."""
        if "PTTYPE" not in self.blkid("disk.img") or "TYPE" in self.blkid("disk.img"):
            found = self.blkid("disk.img")
            return {0: (0, 0, found.get("TYPE"), found.get("LABEL"))}
        view = {}
        for entry in self.sfdisk("disk.img")["partitions"]:
            text = self.tool("blkid", "-p", "-o", "export", "-O", entry["start"] * 512, "-S", entry["size"] * 512, "disk.img", status=None)
            found = dict(line.split("=", 1) for line in text.splitlines())
            view[entry["node"]] = (entry["start"], entry["size"], found.get("TYPE"), found.get("LABEL"))
        return view

    def random_change(self, view):
        dice = self.dice
        number, kind = f"-p{dice.choice(list(view) or [1]) or 1}", dice.choice(["fat", "exfat", "ext4"])
        size, start = f"{dice.randint(4, 20)}M", f"{dice.randint(1, DISK_MIB - 8)}M"
        return dice.choice([
            ["delete", number], ["add", "--size", size], ["add", "--start", start, "--size", "5M"],
            ["add", "--size", size, "--fs", kind, "--label", self.new_label()], ["add", "--start", "64s", "--size", "1000s", "--label", self.new_label()],
            ["mkfs", number, "--fs", kind, "--label", self.new_label()], ["set", number, "--bootable"], ["boot", number],
            *[["resize", number, "--size", figure] for figure in (size, "min", "max")],
            *[["move", number, "--start", figure] for figure in (start, "first", "last")],
            *[["resize", number, *figure, "--make-room"] for figure in (["--size", "max"], ["--by", size])], ["move", number, "--by", dice.choice(["2M", "-2M"])],
            ["add", "--size", size, "--make-room", "--label", self.new_label()], ["flash", number, "bare"],
            *[["convert", "--table", table] for table in ("mbr", "gpt")], ["resize", "--size", dice.choice(["min", "40M", "56M"])],
            ["put", number, "note", "/"], ["mkdir", number, "folder"], ["retranslate", "--geometry", "16/63"], ["check", "--repair"], ["rescue"],
            dice.choice([["create", "--label", self.new_label()], ["mkfs", "--label", self.new_label()], ["flash", "download"], ["flash", "download", "--grow"], ["flash", "large", "--fit"]]),
            ["apply", "script"]])

    def assert_whole(self, number, kind, label):
        if kind in ("vfat", "exfat", "ext4"):
            self.fsck("disk.img", number)
        if label in self.payloads:
            self.tool(*(("mtype", "-i", "cut.img", "::payload") if kind == "vfat" else ("debugfs", "-R", "cat payload", "cut.img")))
            self.assertEqual(self.stdout, self.payloads[label])

    def try_change(self, before):
        change = self.random_change(before)
        replaces_all = change[0] == "flash" and "bare" not in change
        if "bare" in change:
            self.make_volume(self.blank(5 * MIB, "bare"), 0, 5)
        # A script keeps some partitions, and leaves others out.
        pathlib.Path("script").write_text("".join(f"{start},{size}\n" for start, size, *_ in before.values() if size and self.dice.random() < 0.7) or "1M,9M\n")
        if change[0] in ("rescue", "apply") and 0 not in before and self.dice.random() < 0.5:
            self.tool("wipefs", "-af", "disk.img")
            before = {}
        words, old = [change[0], "disk.img", *change[1:], "--json"], content("disk.img")
        said, status = self.platter(*words, "--dry-run", status=None), self.status
        loader = read_at("disk.img", LOADER_AT, LOADER_BYTES)
        self.assertEqual(content("disk.img"), old)
        self.story.append(" ".join(change))
        done = self.platter(*words, "-y", status=None)
        if not said:
            self.assertEqual((self.status, content("disk.img")), (status, old))
            return self.outside_view()
        said, after = json.loads(said), self.outside_view()
        losses = " ".join(said.get("destroys", []))
        self.assertEqual(json.loads(done).get("destroys"), said.get("destroys"))
        if "result" in said and 0 not in after:
            self.assertEqual({one["number"]: (one["start"], one["sectors"], (one["volume"] or {}).get("label") or None) for one in said["result"]["partitions"]},
                             {number: (start, size, label) for number, (start, size, _, label) in after.items()})
        labels = {label for *_, label in after.values()}
        self.assertEqual([label for label in labels if label is not None and label in losses and not replaces_all], [])
        for *_, label in before.values():
            if label is not None and not replaces_all:
                self.assertEqual(label in losses, label not in labels, f"{label}: {losses}")
            elif label is not None:
                self.assertIn(label, losses)
        if self.has_loader and loader != read_at("disk.img", LOADER_AT, LOADER_BYTES):
            self.has_loader = False
            self.assertTrue(losses or said["warnings"])
        for number, (_, _, kind, label) in after.items():
            if f"partition {number} takes over what is left of a volume" in " ".join(said.get("warnings", [])):
                self.remains.add(label)
            if label not in self.remains:
                self.assert_whole(number, kind, label)
        self.carried_out.add(change[0])
        return after

    def run_seeds(self, half):
        first, last = map(int, os.environ.get("PREVIEW_SEEDS", "0:16").split(":"))
        self.carried_out = set()
        make_tree(".", {"note": noise(5000)})
        for seed in range(first + half, last, 2):
            self.dice, self.labels, self.payloads, self.story, self.has_loader = random.Random(seed), 0, {}, [], True
            self.remains = set()  # of deleted volumes, which a new partition has cut short
            self.make_disk("download", 26, 2)
            self.make_disk("large", 60, 3)
            self.make_disk("disk.img", DISK_MIB, self.dice.randint(1, 3))
            write_at("disk.img", LOADER_AT, noise(LOADER_BYTES, seed))
            with self.subTest(seed=seed, story=self.story):
                view = self.outside_view()
                for _ in range(10):
                    view = self.try_change(view)
            shutil.rmtree("state", ignore_errors=True)
        self.assertLessEqual(10, len(self.carried_out), self.carried_out)

    def test_no_loss_is_untold_and_none_invented_even_seeds(self):
        self.run_seeds(0)

    def test_no_loss_is_untold_and_none_invented_odd_seeds(self):
        self.run_seeds(1)


class Fronts(Terminal):
    def setUp(self):
        super().setUp()
        self.env["SOURCE_DATE_EPOCH"] = "1700000000"
        make_tree("root", {"K.BIN": noise(9000), "old.txt": b"old"})
        make_tree(".", {"note": noise(5000)})
        self.prepare("apply", "base.img", "--size", "64M", stdin="size=10M, fs=fat16, from=root\nstart=40M, size=9M, fs=fat16, from=root\n")
        write_at("base.img", 0, noise(440))  # someone else's boot code

    def alike(self, command, *dialogue, writes="W"):
        """`dialogue` is keys, each with the words that they bring to the screen."""
        with self.subTest(command):
            for name in ("typed.img", "disk.img"):
                shutil.copy("base.img", name)
            for one in command.split("; "):
                self.platter(one.split()[0], "typed.img", *one.split()[1:], "-y")
            self.start("disk.img")
            self.see("Quit")
            for keys, words in dialogue:
                self.press(keys, words)
            self.press(writes, "Type yes")
            self.press("yes Enter", "All is written")
            self.assertNotEqual(digest("typed.img"), digest("base.img"))
            self.assertEqual(self.sfdisk("disk.img"), self.sfdisk("typed.img"))
            self.assertEqual(digest("disk.img"), digest("typed.img"))

    def test_edits_of_the_table_give_the_same_disk(self):
        pending = "not written yet"
        pathlib.Path("script").write_text("label: gpt\nsize=20M, fs=exfat\n")
        self.alike("add --size 25%", ("Down n", "New partition"), ("25% Enter", pending))
        self.alike("add --size 5.3M --logical", ("Down n", "New partition"), ("5.3M Tab Left Enter", pending))
        self.alike("delete -p1", ("d", "is deleted"))
        self.alike("set -p1 --bootable", ("b", pending))
        self.alike("set -p1 --type 83", ("t", "Find:"), ("83 Enter", pending))
        self.alike("convert --table gpt", ("=", "is now GPT"))
        self.alike("apply script", ("l", "Load a script"), ("script Enter", "exFAT"))
        self.alike("retranslate --geometry 1024/4/32", ("g", "Translation"), ("Tab 1024/4/32 Tab Tab Tab Right Enter", pending))

    def test_changes_to_volumes_give_the_same_disk(self):
        pending = "not written yet"
        self.alike("resize -p1 --size 50%", ("r", "Resize partition"), ("50% Enter", "will copy"))
        self.alike("move -p1 --start 5M", (">", "Move partition"), ("5M Enter", "will copy"))
        self.alike("mkfs -p1 --label NEW", ("f", "Format partition"), ("NEW Enter", pending))
        self.alike("boot -p1", ("e", "File to boot"), writes="Enter")
        self.alike("boot -p1 --boot-file K.BIN", ("e", "File to boot"), writes="K.BIN Enter")
        self.alike("mkdir -p1 folder", ("o", "old.txt"), ("n", "New folder"), ("folder Enter", pending))
        self.alike("put -p1 note /", ("o", "old.txt"), ("p", "Copy in"), ("note Enter", pending))
        self.alike("rm -p1 K.BIN", ("o", "old.txt"), ("d", pending))
        self.alike("mv -p1 K.BIN L.BIN", ("o", "old.txt"), ("r", "Rename"), ("L.BIN Enter", pending))
        self.alike("attrib -p1 +r K.BIN", ("o", "old.txt"), ("a", "Read-only"), ("Right Enter", pending))

    def test_whole_tasks_give_the_same_disk(self):
        make_tree("dos", {"KERNEL.SYS": noise(30000), "COMMAND.COM": noise(30000)})
        self.prepare("create", "download", "--size", "20M", "--table", "gpt", "--from", "root")
        self.alike("create --label ALL", ("2", "Label"), writes="ALL Enter")
        self.alike("create --dos dos", ("3", "DOS from"), writes="dos Enter")
        self.alike("flash download --grow", ("1", "Checksum"), writes="download Tab Tab Tab Right Enter")
        self.platter("save", "base.img", "typed.copy", "--shrink")
        self.start("base.img")
        self.see("Quit")
        self.press("4", "Shrink")
        self.press("edited.copy Tab Right Enter", "Done")
        self.tmux("kill-server")
        self.assertEqual(digest("edited.copy"), digest("typed.copy"))
        write_at("base.img", MIB + 28, bytes(4))  # its hidden sectors
        self.alike("check --repair", ("c", "r: repair"), writes="r")
        write_at("base.img", 446 + 16, bytes(16))
        self.alike("rescue", ("/", "Make a table"), ("End Enter", "not written yet"))

    def test_a_write_of_many_changes_has_totals_and_is_one_step_after_the_editor_has_closed(self):
        before = self.outside(shutil.copy("base.img", "disk.img"))
        self.start("disk.img")
        self.see("Quit")
        self.press("Down Down >", "Move partition")
        self.press("50M Enter", "will copy")
        self.press("Home r", "Resize partition")
        self.press("Enter", "will copy")
        self.press("o", "old.txt")
        self.press("d", "3 changes")
        self.assertNotIn("FAT16", [line for line in self.press("W", "Type yes", "In all,").splitlines() if "DESTROY" in line][0])
        self.press("yes Enter", "All is written")
        self.tmux("kill-server")
        step, = self.report("undo", "--list", "disk.img")["history"]
        self.assertRegex(step["description"], "^Move.*; Resize.*; Remove")
        self.platter("undo", "disk.img")
        self.assertEqual((self.outside("disk.img"), self.report("undo", "--list", "disk.img")["history"]), (before, []))

    def replace_twice(self, total):
        """The second and the third file each take the room of the one before, which is saved."""
        make_tree("full", {"a": noise(2800 * KIB, 1)})
        make_tree(".", {"b": noise(2800 * KIB, 2), "c": noise(2800 * KIB, 3)})
        self.prepare("create", "disk.img", "--size", "4M", "--table", "none", "--from", "full")
        self.start("disk.img", env={"PLATTER_UNDO_TOTAL": total})
        self.see("Quit")
        self.press("o d p b Enter", "2 changes")
        self.press("d p c Enter W yes Enter")

    def test_a_write_never_prunes_its_own_records(self):
        self.prepare("create", "other.img", "--size", "4M")
        self.platter("flash", "other.img", self.used(2600 * KIB, "junk"), "-y")
        self.platter("flash", "other.img", self.blank(2600 * KIB, "zeros"), "-y")
        self.replace_twice("6M")
        self.see("All is written. Z")
        self.tmux("kill-server")
        self.platter("undo", "disk.img")
        self.assertEqual(self.mcopy_out("disk.img"), read_tree("full"))
        self.replace_twice("4M")
        self.assertEqual(self.see("Type yes", "out of reach").count("Warning"), 1)
        self.assertNotIn("takes the last write back", self.press("yes Enter", "All is written"))

    def test_no_undo_half_way_is_taken_back_after_a_no_and_promises_nothing_after_a_yes(self):
        self.prepare("apply", "disk.img", "--size", "9M", stdin="size=4M, fs=fat12\nsize=4M\n")
        self.start("disk.img", env={"PLATTER_UNDO_LIMIT": "30K"})
        self.see("Quit")
        self.press("o n folder Enter Escape", "1 change", gone="This machine")
        self.press("Down f", "Format partition 2")
        self.press("Tab Left Enter W yes Enter", "No undo")
        self.press("no Enter", "The disk is as it was")
        self.assertNotIn("folder", self.tool("mdir", "-i", "disk.img@@1M"))
        self.press("W yes Enter", "No undo")
        self.assertNotIn("takes the last write back", self.press("yes Enter", "All is written"))

    def test_edits_can_be_written_after_a_write_that_failed_in_free_space(self):
        shutil.copy("base.img", "disk.img")
        self.start("disk.img", under=["strace", "-o", "/dev/null", "-P", self.folder / "disk.img", "-e", "inject=fdatasync,fsync:error=EIO:when=1"])
        self.see("Quit")
        self.press("o p note Enter W yes Enter", "nothing was changed")
        self.press("x W yes Enter", "All is written")
        self.assertEqual(self.mcopy_out("disk.img@@1M")["note"], noise(5000))

    def test_a_folder_that_replaces_files_says_so_however_it_is_typed(self):
        self.platter("put", shutil.copy("base.img", "disk.img"), "-p1", "root", "/")
        for typed, folder in (("root", "/root"), ("root/", "/root"), ("root/.", "/")):
            self.start("disk.img")
            self.see("Quit")
            self.press(f"o p {typed} Enter W", f"DESTROY any files of the same names in {folder} (")

    def outside(self, image):
        table = self.sfdisk(image)
        return table, [(self.fsck(image, one["node"]), self.mcopy_out("cut.img")) for one in table["partitions"]]
