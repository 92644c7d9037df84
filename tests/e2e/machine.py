"""Booting images in QEMU, with the serial port as the witness."""

import os
import pathlib
import re
import select
import shutil
import subprocess
import time

from harness import Case, make_tree, noise

PROGRAMS = pathlib.Path(__file__).resolve().parent / "programs"
OVMF = "/usr/share/ovmf/OVMF.fd"
X86 = "x86_64-linux-gnu-" if shutil.which("x86_64-linux-gnu-as") else ""


class Machine(Case):
    def assemble(self, name, *options):
        self.tool(X86 + "as", "--32", *options, "-o", "x.o", PROGRAMS / f"{name}.s")
        self.tool(X86 + "ld", "-m", "elf_i386", "-e", 0, "-Ttext=0", "-o", "x.elf", "x.o")
        self.tool(X86 + "objcopy", "-O", "binary", "-j", ".text", "x.elf", f"{name}.bin")
        return pathlib.Path(f"{name}.bin").read_bytes()

    def kernel(self, size, path="root/KERNEL.BIN"):
        """Writes a boot file, and gives the sum that it will report if all of it is loaded."""
        data, total = (self.assemble("kernel", f"--defsym=SIZE={size}") + noise(size, size))[:size], 0
        make_tree(".", {path: data})
        for byte in data:
            total = (total << 1 | total >> 15) & 0xFFFF
            total = total & 0xFF00 | (total + byte) & 0xFF
        return f"{total:04X}.!"

    def boot(self, expected, *options, disk="disk.img", chs="", keep=False, copies_screen=True):
        """Runs until the serial port has said `expected`.

        Our test programs write there themselves, and end in "!". For any other text, the BIOS is
        told to copy the screen to the port, unless the program needs no such help.
        """
        self.need(shutil.which("qemu-system-x86_64"), "qemu-system-x86_64")
        if disk:
            options += ("-drive", f"file={disk},format=raw,if=none,id=d,snapshot={'off' if keep else 'on'}",
                        "-device", f"ide-hd,drive=d{chs}")
        if copies_screen and not expected.endswith("!"):
            options += ("-machine", "graphics=off")
        with subprocess.Popen(["qemu-system-x86_64", "-accel", "tcg", "-nodefaults",
                               "-display", "none", "-serial", "stdio", "-no-reboot", *options],
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as qemu:
            text, raw, deadline = "", b"", time.monotonic() + (180 if OVMF in options else 40)
            while expected not in text and time.monotonic() < deadline and qemu.poll() is None:
                if select.select([qemu.stdout], [], [], 1)[0]:
                    raw += os.read(qemu.stdout.fileno(), 4096)
                    text = re.sub(r"\x1b\[[0-9;?=]*[a-zA-Z]", "", raw.decode("latin-1"))
            qemu.kill()
        self.assertIn(expected, text)
        return text

    def boot_dosbox(self, said, is_done):
        """Boots disk.img as platter has `said`, or else as a floppy, until `is_done` sees it on the disk."""
        self.need(shutil.which("dosbox"), "dosbox")
        hint = re.search("In DOSBox: (.*), and (.*)", said)
        lines = hint.groups() if hint else ["BOOT disk.img"]
        pathlib.Path("dosbox.conf").write_text("[cpu]\ncycles=max\n[mixer]\nnosound=true\n[midi]\nmididevice=none\n[autoexec]\n" + "\n".join(lines))
        with subprocess.Popen(["dosbox", "-conf", "dosbox.conf"], env=dict(self.env, SDL_VIDEODRIVER="dummy", SDL_AUDIODRIVER="dummy"),
                              stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as dosbox:
            deadline = time.monotonic() + 40
            while not is_done() and time.monotonic() < deadline and dosbox.poll() is None:
                time.sleep(0.1)
            dosbox.kill()
        self.assertTrue(is_done(), said)

    def floppy(self, image):
        return "-boot", "a", "-drive", f"file={image},format=raw,if=floppy,snapshot=on"

    def create(self, *options):
        (self.prepare if "--size" in options else self.platter)("create", "-y", "disk.img", "--from", "root", "--bootable", "--boot-file", "KERNEL.BIN", *options)
