"""Help, manual and completions against each other, and the manual's recipes run as written."""

import os
import re
import shlex

from harness import BUILD, MIB, ROOT, Case, digest, make_tree, noise, read_at


def page(name):
    return (ROOT / "man" / name).read_text()


def examples(name):
    blocks = re.findall(r"^\.Bd -literal[^\n]*\n(.*?)^\.Ed", page(name), re.M | re.S)
    return [block.replace("\\e", "\\") for block in blocks if "platter " in block]


class Manual(Case):
    def commands(self):
        return [name for line in self.platter("--help").splitlines() if re.match(r"  \w", line) for name in (line[2:14] + line[41:53]).split()]

    def options(self, command):
        lines = self.platter("help", command).splitlines()[2:-1]
        return set(re.findall(r"(?:^  |, |  )(--?[A-Za-z][\w-]*)", "\n".join(lines), re.M))

    def test_the_pages_are_clean(self):
        self.assertEqual(self.tool("mandoc", "-T", "lint", *ROOT.glob("man/*.[578]")), "")

    def test_help_explains_each_option_in_80_columns_and_has_an_example(self):
        for language in ("C", "de", "zh_CN"):
            for command in ["", "editor", *self.commands()]:
                lines = self.platter("help", *command.split(), env=self.speaking(language)).splitlines()
                widths = [sum(2 if ord(character) > 0x2E7F else 1 for character in line) for line in lines]
                self.assertTrue((command or len(lines) <= 24) and max(widths) <= 80, "\n".join(lines))
                for line in lines[2:-1] if command else []:
                    self.assertRegex(line, r"^  -.{19} [^\s-]")
                self.assertRegex("\n".join(lines[2:]), r"platter \w")
        self.assertRegex(self.platter("--version"), r"^platter \d+\.\d+\.\d+\nBuilt with: blkid ncursesw")

    def test_the_manual_has_every_command_option_and_key(self):
        manual = page("platter.8")
        self.assertEqual(re.findall(r"^\.Ss ([a-z]+) ", manual, re.M), self.commands())
        documented = {"-" + flag for line in manual.splitlines() if line.startswith(".")
                      for flag in re.findall(r"(?:Fl|(?<=\w) ,) (-[\w-]+|\w)(?= |$)", line)}
        offered = {option for command in ["editor", *self.commands()] for option in self.options(command)}
        self.assertEqual(offered - documented, set())
        self.assertEqual({flag for flag in documented - offered if flag.startswith("--")}, {"--help"})
        keys = set(re.findall(r"\{'(.)', (?:true|false)", (ROOT / "ui/tui/actions.c").read_text()))
        self.assertEqual(set(re.findall(r"^\.It Ic (.) Ta", manual, re.M)), keys)

    def test_completions_offer_what_help_does(self):
        for shell in ("bash", "zsh", "fish"):
            make_tree(".", {shell: self.platter("completion", shell).encode()})
            self.tool(shell, "-n", shell)
        ask = 'source ./bash; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _platter; echo "${COMPREPLY[@]}"'
        for command in self.commands():
            expected = self.options(command) | {"--help"}
            self.assertEqual(set(self.tool("bash", "-c", ask, "-", "platter", command, "-").split()), expected)
            case = re.search(rf"^{command}\)(.*?);;", self.platter("completion", "zsh"), re.M | re.S).group(1)
            self.assertEqual(set(re.findall(r"'(-[\w-]+)\[", case)), expected)
        offered = self.tool("fish", "-c", "function platter; end; source fish; complete -C 'platter create -'")
        self.assertEqual({line.split()[0] for line in offered.splitlines()}, self.options("create") | {"--help"})
        self.assertEqual(self.tool("bash", "-c", ask, "-", "platter", "create", "--fs", "ex"), "exfat ext4\n")

    def test_slips_get_suggestions(self):
        for arguments, words in ((["craete", "x.img"], "did you mean 'create'"), (["format", "x.img"], "'mkfs'"),
                                 (["create", "x.img", "--szie=1M"], "did you mean --size"),
                                 (["create", "x.img", "--dry"], "did you mean --dry-run"),
                                 (["create", "x.img", "--size"], "needs a value"), (["get", "x.img"], "DISK PATH DEST"),
                                 (["--json", "show"], "the command comes first")):
            self.assertEqual(self.platter(*arguments, status=2), "")
            self.assertIn(words, self.stderr)

    def test_the_recipes(self):
        make_tree(".", {"os/KERNEL.BIN": noise(900), "efi/EFI/BOOT/BOOTX64.EFI": b"MZ", "photos/1.jpg": b"1",
                        "boot/config.txt": b"boot", "root/etc/motd": b"root", "rootfs.squashfs": noise(9000),
                        "freedos/kernel.sys": noise(9000), "freedos/command.com": b"shell", "games/a.exe": b"MZ"})
        self.prepare("create", "raspios.img", "--size", "9M", "--from", "boot")
        self.tool("xz", "raspios.img")
        env = {"PATH": f"{BUILD}:{self.env['PATH']}"}
        recipes = examples("platter.8") + examples("platter-script.5")
        outputs = [self.tool("sh", "-ec", recipe, env=env) for recipe in recipes]
        self.assertTrue(outputs[6].endswith("photos\n"))
        self.assertTrue(self.report("check", "floppy.img")["bios"]["boots"])
        self.assertTrue(self.report("check", "stick.img")["uefi"]["boots"])
        self.assertTrue(self.report("check", "dos.img")["bios"]["boots"])
        self.assertEqual((self.sfdisk("pi.img")["partitions"][0]["size"], self.mcopy_out("pi.img@@1M")), (199 * 2048, {"config.txt": b"boot"}))
        self.assertEqual([self.fsck(image) for image in ("dos.img", "stick.img", "card.img", "board.img", "pc.img")], ["vfat"] * 5)
        first = digest("board.img")
        os.remove("board.img")
        self.tool("sh", "-ec", recipes[5], env=env)
        self.assertEqual((digest("board.img"), read_at("board.img", 65 * MIB, 9000)), (first, noise(9000)))
        self.prepare("apply", "example.img", ROOT / "man/board.sfdisk", "--size", "512M")
        self.assertEqual(self.mcopy_out("example.img@@1M"), {"config.txt": b"boot"})
        self.assertEqual(self.fsck("example.img", 2), "ext4")
        self.assertEqual(self.tool("debugfs", "-R", "cat /etc/motd", "cut.img"), "root")

    def test_the_worked_examples(self):
        pairs = re.findall(r"^\$ platter (.*)\n(.*\n)", "".join(examples("platter-geometry.7")), re.M)
        self.assertEqual(len(pairs), 5)
        for command, output in pairs:
            self.assertEqual(self.platter(*shlex.split(command)), output)
