"""Undo against a model: random histories, each step of which outside tools read before and after.

HISTORY_SEEDS=FIRST:LAST chooses other seeds.
"""

import hashlib
import os
import pathlib
import random
import shutil

from exfat import Exfat
from harness import KIB, MIB, make_tree, read_at, read_tree, write_at
from test_devices import Loops

FIRST, LAST = map(int, os.environ.get("HISTORY_SEEDS", "0:6").split(":"))
DISK = "disk.img"
# Around a sector, clusters, the allowance for free space, and a frame of the journal.
SIZES = [0, 1, 511, 512, 513, 4096, 4097, 32 * KIB + 1, 127 * KIB, 128 * KIB, 129 * KIB, 200 * KIB, 900 * KIB, MIB - 1, MIB + 513]
PATHS = ["/KERNEL.BIN", "/a long name.txt", "/b", "/docs/c", "/docs/d", "/docs/deep/e"]
SYSTEMS = ["fat12", "fat16", "fat", "exfat", "exfat", "ext4", "ntfs"]


class History(Loops):
    def files_of(self, volume):
        kind = self.blkid(volume).get("TYPE")
        if kind == "vfat":
            folder = pathlib.Path("out")
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            self.tool("mcopy", "-s", "-n", "-i", volume, "::/", folder, status=None)
            return read_tree(folder)
        if kind == "exfat":
            return Exfat(volume).tree()
        if kind == "ext4":
            shutil.rmtree("out", ignore_errors=True)
            os.mkdir("out")
            self.tool("debugfs", "-R", "rdump / out", volume)
            return read_tree("out")
        if kind == "ntfs":
            # A new, shorter partition may lie on what a deleted one left. It must stay as unreadable.
            names = self.tool("ntfsls", "-f", volume, status=None).split()
            if self.status != 0:
                return {"unreadable": None}
            return {name: (self.tool("ntfscat", "-f", volume, name), self.stdout)[1] for name in names}
        return {}

    def places(self):
        """Each partition's number and offset; number 0 is a disk without a table."""
        table = self.sfdisk(DISK) if self.blkid(DISK).get("PTTYPE") and "TYPE" not in self.blkid(DISK) else {"partitions": []}
        found = {entry["node"]: entry["start"] * 512 for entry in table["partitions"] if entry["type"] not in ("5", "f")}
        return table, found if "label" in table else {0: 0}

    def look(self):
        """The table, and each volume's label, files and soundness."""
        table, places = self.places()
        state = {"table": table, "size": os.path.getsize(DISK)}
        for number in places:
            volume = self.cut(DISK, number)
            facts = self.blkid(volume)
            checker = {"vfat": ["fsck.fat", "-n"], "exfat": ["fsck.exfat", "-n"], "ext4": ["e2fsck", "-fn"],
                       "ntfs": ["ntfsresize", "--info", "-f", "-P"]}.get(facts.get("TYPE"))
            if checker:
                self.tool(*checker, volume, status=None)
            state[number] = (facts.get("TYPE"), facts.get("LABEL"), facts.get("UUID"), checker and self.status,
                             {name: data and hashlib.sha1(data).hexdigest() for name, data in self.files_of(volume).items()})
        return state

    def source(self, dice, name="source"):
        make_tree(".", {name: dice.randbytes(dice.choice(SIZES))})
        return name

    def volume_options(self, dice):
        shutil.rmtree("tree", ignore_errors=True)
        for path in dice.sample(PATHS, 2):
            self.source(dice, "tree" + path)
        system = dice.choice(SYSTEMS)
        return system, system != "ntfs" and dice.random() < 0.6

    def foreign_volume(self, dice, kind):
        """Its own tools make it, with many block groups, and leave its files in pieces."""
        self.used(24 * MIB, "volume.img")
        sources = [self.source(dice, f"sources/{index}") for index in range(24)]
        make_tree(".", {"sources/zeros": dice.randbytes(9 * KIB) + bytes(99 * KIB) + b"end", "sources/none": b"", "sources/filler": dice.randbytes(MIB) * 9})
        if kind == "ext4":
            self.tool("mke2fs", "-qF", "-t", "ext4", "-E", "nodiscard", "-N", 128, *dice.choice([["-b", 1024], ["-b", 1024], ["-b", 4096, "-g", 1024], ["-g", 2048, "-O", "^flex_bg"]]), "volume.img")
            lines = ["write sources/filler filler", "mkdir d", *[f"write {name} {'d/' * (index % 3 == 0)}{index}" for index, name in enumerate(sources)],
                     *[f"rm {index}" for index in range(1, 24, 3)], "write sources/zeros zeros", *[f"write {name} d/again{index}" for index, name in enumerate(sources[:6])], "rm filler"]
            self.tool("debugfs", "-w", "-f", "-", "volume.img", stdin="\n".join(lines) + "\n")
        else:
            self.tool("mkntfs", "-qFQ", "-p", 2048, "-c", dice.choice([512, 4096]), "volume.img")
            for source, name in [*zip(sources[:8], "abcdefgh"), ("sources/none", "b"), ("sources/none", "e"), ("sources/zeros", "a"), *zip(sources[8:11], "cfg")]:
                self.tool("ntfscp", "volume.img", source, name)
        self.tool("sfdisk", self.used(48 * MIB), stdin=f"label: {dice.choice(['dos', 'gpt'])}\n,24M\n")
        write_at(DISK, MIB, read_at("volume.img", 0, 24 * MIB))

    def reshape(self, dice):
        if dice.random() < 0.3:
            return ["move", "-p", 1, DISK, "--start", dice.choice(["first", "last", "2049s", "3M"])]
        return ["resize", "-p", 1, DISK, "--size", dice.choice(["min", "min", "max", "17M", "45001s"])]

    def command(self, dice, number):
        """A command of any kind, and its input. It need not succeed."""
        where = ["-p", number] if number else []
        kind = dice.choices(["put", "rm", "mkdir", "label", "mkfs", "create", "apply", "other", "reshape", "flash"], [12, 6, 1, 1, 3, 1, 2, 2, 9, 2])[0]
        if kind == "reshape":
            return dice.choice([["resize", *where, DISK, "--size", dice.choice(["min", "max", "3M", "4099s"])], ["resize", DISK, "--size", "12M"],
                                ["move", *where, DISK, "--start", dice.choice(["first", "last", "2049s", "3M"])], ["add", DISK, "--size", "2M", "--fs", "fat"],
                                ["resize", *where, DISK, "--by", dice.choice(["+1M", "2M", "-1M"]), *["--make-room"] * bool(number)], ["move", *where, DISK, "--by", dice.choice(["1M", "-1M"])],
                                ["add", DISK, "--make-room", "--fs", "fat"],
                                ["convert", DISK, "--table", dice.choice(["mbr", "gpt"])], ["delete", *where, DISK], ["rescue", DISK]]), ""
        if kind == "flash":
            self.volume_options(dice)
            size, table, *options = dice.choice([["5M", "mbr"], ["5M", "gpt"], ["11M", "mbr", "--fit"], ["11M", "gpt", "--fit"], ["3M", "none", "--fit", *where]])
            self.platter("create", "-y", "--no-undo", "download.img", "--size", size, "--table", table, "--from", "tree")
            self.tool("gzip", "-1fk", "download.img")
            return ["flash", DISK, dice.choice(["download.img", "download.img.gz"]), *options, *dice.choice([[], ["--grow"]])], ""
        if kind == "put":
            return ["put", *where, DISK, self.source(dice), dice.choice(PATHS)], ""
        if kind == "rm":
            return ["rm", "-r", *where, DISK, dice.choice(PATHS + ["/docs"])], ""
        if kind in ("mkdir", "label"):
            return [kind, *where, DISK, f"N{dice.randrange(9)}"], ""
        if kind == "other":
            return dice.choice([["boot", *where, DISK, "--boot-file", "KERNEL.BIN"], ["check", "--repair", DISK],
                                ["retranslate", DISK, "--geometry", dice.choice(["4/17", "16/63"])]]), ""
        system, filled = self.volume_options(dice)
        options = ["--fs", system, *(["--from", "tree"] if filled else [])]
        if kind == "mkfs":
            return ["mkfs", *where, DISK, *options], ""
        if kind == "create":
            return ["create", DISK, "--table", dice.choice(["mbr", "gpt", "none"]), *options,
                    *dice.choice([[], [], ["--size", "6M"], ["--size", "9M"], ["--size", "40M", "--fs", "fat32"]])], ""
        contents = f", fs={system}" + (", from=tree" if filled else "")
        return ["apply", DISK], dice.choice([f"label: dos\nsize=3M{contents}\nfs=fat\n", f"label: gpt\nsize=2M\ntype=L{contents}\n",
                                             f"label: dos\nsize=2M\n,,E\nname=x{contents}\n", "label: dos\n,3M\n,\n", "label: dos\n,\n"])

    def meddle(self, dice, offset, number):
        """Another writer. Whatever it leaves is taken away again, or is there for undo to notice."""
        image, where = f"{DISK}@@{offset}", ["-p", number] if number else []
        source = self.source(dice, "foreign")
        for command in dice.choice([
                [["mcopy", "-o", "-i", image, source, "::tmp"], ["mdel", "-i", image, "::tmp"]],
                [["mcopy", "-o", "-i", image, source, f"::F{dice.randrange(999)}"]],
                [["mdel", "-i", image, "::" + dice.choice(PATHS)]],
                [["mkfs.fat", "-I", "--offset", offset // 512, DISK, 1024]],
                [["put", "--no-undo", *where, DISK, source, "/tmp"], ["rm", "--no-undo", *where, DISK, "/tmp"]]]):
            (self.platter if command[0] in ("put", "rm") else self.tool)(*command, status=None)

    def steps(self):
        return len(self.report("undo", "--list", DISK)["history"])

    def step_back(self, states, meddled, context):
        """Says whether it could."""
        before, now = read_at(DISK, 0, 64 * MIB), self.look() if meddled else None
        self.platter("undo", DISK, status=None)
        if self.status != 0:
            self.assertTrue(meddled and self.status == 1 and read_at(DISK, 0, 64 * MIB) == before, (context, self.stderr))
            return False
        self.assertEqual(self.stderr, "", context)
        expected, found = states.pop(), self.look()
        for key in expected.keys() | found.keys():
            # What others did to a volume that the step did not touch stays.
            untouched = key in meddled and key not in expected["touched"] and found.get(key) == now.get(key)
            # Another formatter may have left the same files, under a serial number of its own.
            if key in meddled and key in found and key in expected:
                found[key] = (*found[key][:2], expected[key][2], *found[key][3:])
            self.assertTrue(key == "touched" or untouched or found.get(key) == expected.get(key), (context, key, found, expected))
        return True

    def run_history(self, seed, others):
        dice = random.Random(seed)
        shutil.rmtree("state", ignore_errors=True)
        pathlib.Path(DISK).unlink(missing_ok=True)
        self.used(dice.choice([6, 9]) * MIB)
        if dice.random() < 0.3:
            self.env["SOURCE_DATE_EPOCH"] = "1700000000"
        if seed % 3 == 0:
            self.platter("create", DISK, "--fs", dice.choice(["fat", "exfat"]), *dice.choice([[], ["--no-undo"]]))
        else:
            self.foreign_volume(dice, "ext4" if seed % 3 == 1 else "ntfs")
        # Before anything may format it. Growing adds groups that are never written, and shrinking ends in one.
        opening = [["resize", "-p", 1, DISK, "--size", size] for size in ("max", "38M")] + [self.reshape(dice) for _ in range(3)] if seed % 3 else []
        floor, states, meddled, state, undone = self.steps(), [], set(), self.look(), 0
        self.assertEqual(state[1][3], 0, seed)
        for _ in range(dice.randint(20, 40)):
            places = self.places()[1]
            number = dice.choice(sorted(places) or [0])
            if others and places and dice.random() < 0.12:
                self.meddle(dice, places[number], number)
                meddled.add(number)
            elif states and dice.random() < 0.15:
                undone += self.step_back(states, meddled, seed)
            else:
                command, script = (opening.pop(0), "") if opening else self.command(dice, number)
                self.platter(*command, "--yes", stdin=script, status=None)
                self.assertIn(self.status, (0, 1, 4) if number else (0, 1, 2, 4), (seed, command, self.stderr))
                if self.steps() == floor + len(states):
                    continue
                if command[0] in ("resize", "move", "convert") and not meddled:
                    kept = lambda seen: sorted(repr(value) for key, value in seen.items() if isinstance(key, int) and value[0])
                    self.assertEqual(kept(self.look()), kept(state), (seed, command))
                states.append(dict(state, touched={number} if command[0] in ("put", "rm", "mkdir", "mkfs") else set()))
            state = self.look()
        while states and self.step_back(states, meddled, seed):
            undone += 1
        self.env.pop("SOURCE_DATE_EPOCH", None)
        return undone

    def test_with_platter_alone_every_step_restores(self):
        self.assertGreater(sum(self.run_history(seed, False) for seed in range(FIRST, LAST)), 5 * (LAST - FIRST))

    def test_among_other_writers_each_undo_is_exact_or_refused(self):
        self.assertGreater(sum(self.run_history(seed, True) for seed in range(FIRST, LAST)), LAST - FIRST)

    def run_on_nodes(self, seed):
        """Each change goes through the disk's node or its partition's, and so does each undo."""
        dice = random.Random(seed)
        shutil.rmtree("state", ignore_errors=True)
        self.used(9 * MIB)
        self.platter("apply", "-y", "--no-undo", self.device, stdin=f"label: {dice.choice(['dos', 'gpt'])}\nsize=3M, fs=fat\nfs=exfat\n")
        states, undone = [], 0
        for turn in range(30):
            places = self.places()[1]
            number = dice.choice(sorted(places) or [0])
            node = self.node(self.device, number) if number and dice.random() < 0.6 else None
            if states and (turn >= 20 or dice.random() < 0.2):
                expected, own = states.pop()
                # A node takes back its partition's last change, unless that reaches beyond it.
                self.platter("undo", self.node(self.device, own) if own in places and own and dice.random() < 0.6 else self.device, status=None)
                if self.status != 0:
                    self.assertIn("reaches beyond this partition", self.stderr, seed)
                    self.platter("undo", self.device)
                self.assertEqual(self.look(), expected, seed)
                undone += 1
            elif turn < 20:
                command, script = self.command(dice, number)
                is_local = command[0] in ("put", "rm", "mkdir", "label", "mkfs")
                if node and is_local:
                    command = [command[0], *[node if word == DISK else word for word in command[1:] if word not in ("-p", number)]]
                before, count = self.look(), len(self.report("undo", "--list", self.device)["history"])
                self.platter(*[self.device if word == DISK else word for word in command], "--yes", stdin=script, status=None)
                self.assertEqual(count, len(states), (seed, command))
                if len(self.report("undo", "--list", self.device)["history"]) > count:
                    states.append((before, number if is_local else 0))
        return undone

    def test_a_disk_and_its_partitions_nodes_have_one_history(self):
        self.device = self.attach(size=9 * MIB)
        seeds = range(FIRST, LAST, 2)
        self.assertGreater(sum(self.run_on_nodes(seed) for seed in seeds), 5 * len(seeds))

    def run_online(self, seed):
        """One partition is in use throughout. It keeps its bytes, its number and its start."""
        dice = random.Random(seed)
        shutil.rmtree("state", ignore_errors=True)
        self.used(16 * MIB)
        self.platter("apply", "-y", "--no-undo", self.device, stdin=dice.choice([
            "label: gpt\nsize=3M, fs=fat\nsize=3M, fs=ext4\nsize=3M, fs=exfat\n", "size=3M, fs=fat\nsize=9M, type=5\nsize=3M, fs=ext4\nsize=2M, fs=exfat\n",
            "start=63, size=6002, fs=fat\nstart=6065, size=6003, fs=ext4\nstart=12068, size=6001, fs=fat\n"]))
        used = dice.choice(sorted(self.places()[1]))
        start, sectors = self.kernel_view(self.device)[used]
        held, states, undone = read_at(DISK, start * 512, sectors * 512), [], 0
        user = os.open(self.node(self.device, used), os.O_RDONLY | os.O_EXCL)
        try:
            for turn in range(36):
                if len(self.kernel_view(self.device)) == 1:  # a claim on the only partition looks like one on the disk
                    self.platter("undo", "--online", self.device, status=1)
                    break
                before, places = self.look(), self.places()[1]
                if states and (turn >= 26 or dice.random() < 0.15):
                    self.platter("undo", "--online", self.device, status=None)
                    # Undo would shrink it, if it has grown.
                    if self.status != 0 and states[-1][1] < self.kernel_view(self.device)[used][1]:
                        self.assertEqual(self.look(), before, seed)
                    else:
                        self.assertEqual(self.look(), states.pop()[0], (seed, self.stderr))
                        undone += 1
                elif turn < 26:
                    size, (command, script) = self.kernel_view(self.device)[used][1], self.command(dice, dice.choice(sorted(places)))
                    self.platter(*[self.device if word == DISK else word for word in command], "--yes", "--online", stdin=script, status=None)
                    self.assertNotIn("kernel could not", self.stderr, (seed, command))
                    if len(self.report("undo", "--list", self.device)["history"]) > len(states):
                        states.append((before, size))
                self.assertTrue(read_at(DISK, start * 512, sectors * 512) == held and self.places()[1][used] == start * 512, (seed, turn))
                self.assertLessEqual(self.places()[1].items(), {number: first * 512 for number, (first, _) in self.kernel_view(self.device).items()}.items(), seed)
        finally:
            os.close(user)
        return undone

    def test_beside_a_partition_in_use(self):
        self.device = self.attach(size=16 * MIB)
        seeds = range(FIRST, LAST, 2)
        self.assertGreater(sum(self.run_online(seed) for seed in seeds), 2 * len(seeds))
