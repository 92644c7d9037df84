"""ext4 and NTFS through their own tools, and the scratch room that other programs get."""

import os
import pathlib
import shutil
import signal

from harness import ENVIRONMENT, MIB, Case, noise


class Tools(Case):
    def wrap(self, name, script):
        """Puts a shell script in a program's place. $real is the program, and $file its volume."""
        real = shutil.which(name, path=ENVIRONMENT["PATH"])
        self.need(real, name)
        os.makedirs("bin", exist_ok=True)
        path = pathlib.Path("bin", name)
        path.write_text(f'#!/bin/sh\nreal={real}\nfor word; do [ ! -f "$word" ] || file=$word; done\n{script}\n')
        path.chmod(0o755)
        self.env["PATH"] = f"{self.folder}/bin:{ENVIRONMENT['PATH']}"


class Programs(Tools):
    def test_a_status_is_learnt_even_where_sigchld_was_ignored(self):
        self.platter("mkfs", "--fs", "ext4", self.used(9 * MIB), preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
        self.assertEqual(self.fsck("disk.img", 0), "ext4")

    def test_no_message_names_a_descriptor(self):
        self.platter("create", self.used(2 * MIB))
        self.refused("disk.img: standard input: no room", "put", "disk.img", "-", "/a", stdin=noise(2 * MIB - 512))
        self.wrap("mke2fs", 'echo "cannot open $file, or $file"; exit 1')
        self.refused("mke2fs failed: cannot open the scratch file, or the scratch file", "mkfs", "disk.img", "-yp1", "--fs", "ext4")
