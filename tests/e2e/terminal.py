"""Driving the program in tmux, by waiting on what the screen shows."""

import os
import pathlib
import shlex
import time

from harness import PLATTER, Case


class Terminal(Case):
    def tmux(self, *arguments, **options):
        return self.tool("tmux", "-u", "-f", "/dev/null", "-S", self.folder / "tmux", *arguments, **options)

    def start(self, *arguments, size=(80, 24), env=None, under=()):
        """Runs platter under a shell that then says how it ended and how it left the terminal."""
        self.tmux("kill-server", status=None)
        pathlib.Path("tmux").unlink(missing_ok=True)
        words = ["env", *[f"{name}={value}" for name, value in (env or {}).items()], *under, PLATTER, *arguments]
        script = 'trap : INT; a=$(stty -g); "$@"; s=$?; [ "$a" = "$(stty -g)" ] && echo "ended $s restored"; read x'
        self.tmux("new-session", "-d", "-x", size[0], "-y", size[1], "sh", "-c", script, "sh", *words)
        self.addCleanup(self.tmux, "kill-server", status=None)

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def see(self, *texts, gone=None):
        deadline = time.monotonic() + int(os.environ.get("TUI_PATIENCE", 30))
        while True:
            screen = self.screen()
            if all(text in screen for text in texts) and not (gone and gone in screen):
                return screen
            self.assertLess(time.monotonic(), deadline, f"waiting for {texts}, without {gone}:\n{screen}")
            time.sleep(0.02)

    def press(self, keys, *texts, gone=None):
        """`keys` are tmux's names, between spaces; other words are typed."""
        self.tmux("send-keys", *shlex.split(keys))
        return self.see(*texts, gone=gone)

    def click(self, text, *texts, offset=1):
        lines = self.screen().splitlines()
        row = next(index for index, line in enumerate(lines) if text in line)
        place = f"{lines[row].index(text) + 1 + offset};{row + 1}"
        self.tmux("send-keys", "-l", f"\x1b[<0;{place}M\x1b[<0;{place}m")
        return self.see(*texts)

    def write(self):
        self.press("W", "Type yes")
        self.press("yes Enter", "All is written")
        self.press("x", gone="All is written")

    def quit(self):
        self.press("q", "ended 0 restored")
