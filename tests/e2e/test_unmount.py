"""A stick that the desktop has mounted."""

import os
import pathlib
import signal
import subprocess
import time

from harness import MIB, PLATTER, digest, make_tree, noise
from terminal import Terminal
from test_devices import Loops

# It stands in for udisksctl, which would ask the machine's own daemon.
UDISKSCTL = b"""#!/bin/sh
echo "$*" >>"$HOME/udisks.log"
[ -e "$HOME/no-daemon" ] && exit 1
exec umount "$4"
"""


class Mounted(Loops, Terminal):
    def setUp(self):
        super().setUp()
        make_tree(".", {"bin/udisksctl": UDISKSCTL, "no-daemon": b"", "my stick": None, "other": None})
        os.chmod("bin/udisksctl", 0o755)
        self.env["PATH"] = f"{self.folder}/bin:{self.env['PATH']}"
        self.device = self.attach(size=32 * MIB)
        self.platter("apply", self.device, "-y", stdin="size=12M, fs=ext4\nfs=ext4\n")

    def mount(self, source, point="my stick", *options):
        self.tool("mount", *options, self.node(self.device, source) if isinstance(source, int) else source, point)
        self.addCleanup(self.tool, "umount", self.folder / point, status=None)

    def is_mounted(self):
        return [os.path.ismount(point) for point in ("my stick", "other")]

    def test_only_the_option_unmounts_in_a_script(self):
        self.mount(1), self.mount(2, "other")
        for options in (["-y"], [], ["--unmount", "--dry-run"]):
            self.platter("create", self.device, *options, status=0 if "--dry-run" in options else 1)
            self.assertTrue(("--unmount" in self.stderr or self.status == 0) and all(self.is_mounted()))
        said = self.platter("create", self.device, "-y", "--unmount")
        self.assertTrue("safe to pull out" in said.splitlines()[-1] and not any(self.is_mounted()) and "my stick" in self.stderr)
        self.assertEqual(self.fsck("disk.img"), "vfat")

    def test_the_desktop_is_asked_first_and_what_was_cached_is_written(self):
        os.unlink("no-daemon"), self.mount(1)
        pathlib.Path("my stick/late").write_text("still in the cache")
        self.platter("delete", self.device, "-p2", "-y", "--unmount")
        self.assertEqual(pathlib.Path("udisks.log").read_text(), f"unmount --no-user-interaction --block-device {self.device}p1\n")
        self.assertEqual((self.fsck("disk.img"), self.tool("debugfs", "-R", "cat late", "cut.img")), ("ext4", "still in the cache"))

    def test_a_busy_mount_stays_and_its_program_is_named(self):
        self.mount(1)
        with subprocess.Popen(["sleep", "60"], cwd="my stick") as sleeper:
            self.platter("create", self.device, "-y", "--unmount", status=1)
            sleeper.kill()
        self.assertTrue(f"sleep (process {sleeper.pid})" in self.stderr and self.is_mounted()[0], self.stderr)

    def test_another_file_system_on_top_is_not_unmounted_in_its_place(self):
        self.mount(1), self.mount("tmpfs", "my stick", "-t", "tmpfs")
        pathlib.Path("my stick/mine").touch()
        self.platter("create", self.device, "-y", "--unmount", status=1)
        self.assertTrue("another file system" in self.stderr and os.path.exists("my stick/mine"))

    def test_what_the_system_needs_keeps_all_mounted(self):
        script = 'mount "$1" /srv && mount "$2" other && ! "$0" create "$3" -y --unmount && mountpoint /srv && mountpoint other'
        self.tool("unshare", "--mount", "sh", "-c", script, PLATTER, self.node(self.device, 1), self.node(self.device, 2), self.device)
        self.assertIn("which the running system needs", self.stderr)

    def test_a_partition_leaves_its_neighbours_mounted_and_is_not_called_safe(self):
        self.mount(1), self.mount(2, "other")
        self.assertNotIn("safe", self.platter("mkfs", self.node(self.device, 1), "-y", "--unmount"))
        self.assertEqual(self.is_mounted(), [False, True])

    def test_it_cannot_be_mounted_again_in_the_middle(self):
        self.mount(2)
        with subprocess.Popen([PLATTER, "flash", self.device, "-", "-y", "--unmount"], env=self.env, stdin=subprocess.PIPE,
                              stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as flash:
            flash.stdin.write(noise(3 * MIB)), flash.stdin.flush()
            while not self.platter("show", "disk.img", status=None).count("unfinished") and flash.poll() is None:
                time.sleep(0.02)
            self.tool("mount", self.node(self.device, 2), "my stick", status=32)
            flash.stdin.close()
        self.assertEqual(flash.returncode, 0)

    def test_save_takes_a_read_only_mount_and_can_unmount_another(self):
        self.mount(1, "my stick", "-o", "ro"), self.mount(2, "other")
        self.platter("save", self.device, "copy.img", status=1)
        self.assertNotIn("safe", self.platter("save", self.device, "copy.img", "--unmount"))
        self.assertEqual((self.is_mounted(), self.fsck("copy.img", 1), self.fsck("copy.img", 2)), ([True, False], "ext4", "ext4"))

    def test_save_notices_a_mount_that_has_become_writable(self):
        self.mount(1, "my stick", "-o", "ro")
        # It is held where it creates the copy.
        hold = ["strace", "-o", "calls", "-e", "openat", "-P", f"{self.folder}/", "-e", "inject=openat:signal=STOP:when=1"]
        with subprocess.Popen([*hold, PLATTER, "save", self.device, self.folder / "copy.img"], env=self.env, stderr=subprocess.PIPE, start_new_session=True) as save:
            while save.poll() is None and not (os.path.exists("calls") and "stopped by" in pathlib.Path("calls").read_text()):
                time.sleep(0.01)
            self.tool("mount", "-o", "remount,rw", "my stick")
            os.killpg(save.pid, signal.SIGCONT)
            self.assertIn(b"in use", save.stderr.read())
        self.assertFalse(os.path.exists("copy.img"))

    def test_an_image_that_is_mounted_through_a_loop_or_fuse(self):
        self.platter("mkfs", "--fs", "ext4", self.used(8 * MIB, "volume.img"))
        self.mount("volume.img", "other", "-o", "loop")
        self.platter("mkfs", "volume.img", "--fs", "ext4", "-y", "--unmount")
        self.tool("fuse2fs", self.folder / "volume.img", "other")
        self.platter("mkfs", "volume.img", "-y", "--unmount")
        self.assertEqual((self.is_mounted()[1], self.fsck("volume.img", 0)), (False, "vfat"))

    def test_a_terminal_and_the_editor_offer_it(self):
        self.mount(1, "my stick", "-o", "ro")
        before = digest("disk.img")
        self.start("create", self.device, size=(200, 24))
        self.see("is mounted on", "platter can unmount that first")
        self.press("no Enter", "--unmount", "ended 1")
        self.assertTrue(self.is_mounted()[0] and digest("disk.img") == before)
        self.start("delete", self.device, "-p2", size=(200, 24))
        self.see("can unmount")
        self.press("yes Enter", "Unmounted", "destroys")
        self.press("yes Enter", "safe to pull out", "ended 0")
        self.mount(1)
        self.start(self.device)
        self.see("Unmount it")
        self.press("n", "7 unmounts it", gone="Unmount it")
        self.assertTrue(self.is_mounted()[0])
        self.press("7 y 2 Enter", "Type yes")
        self.press("yes Enter", "All is written", "safe to pull out")
        self.assertEqual(self.fsck("disk.img"), "vfat")
