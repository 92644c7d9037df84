"""Runs a command against a mock flash card, and prints its I/O and modelled time. Needs root.

The card is a loop device of its own, {} in the command and $CARD in its environment. Behind it is
a FUSE file that this program serves from IMAGE. Zeroing counts as writing. A jump is a request that
does not start where the last of its kind ended. The last line of standard error is the result, as
name=number pairs; the exit status is the command's, or 125.
"""

import argparse
import collections
import ctypes
import errno
import fcntl
import os
import random
import signal
import struct
import subprocess
import sys
import tempfile
import threading

# A cheap stick: bytes a second read and written, then scattered reads and writes a second. They are
# rounded from pidramble.com/wiki/benchmarks/microsd-cards. A flush costs nothing of its own, since
# Linux takes most sticks for write-through. Erase blocks are not modelled.
READ_RATE, WRITE_RATE, READ_JUMPS, WRITE_JUMPS = 30e6, 12e6, 1200, 50
MIB, BLOCK, PERIOD = 1 << 20, 4096, 4096 * 509
LOOP_CTL_ADD, LOOP_CTL_REMOVE = 0x4C80, 0x4C81
GETATTR, OPEN, READ, WRITE, STATFS, RELEASE, FSYNC, INIT, FALLOCATE = 3, 14, 15, 16, 17, 18, 20, 26, 43


class Card:
    def __init__(self, options):
        self.options, self.fd = options, os.open(options.image, os.O_RDWR)
        self.size, self.ends = os.fstat(self.fd).st_size, {}
        self.bad, self.cache = {byte // 512 * 512 for byte in options.bad}, collections.OrderedDict()
        self.old = 2 * {"zero": bytes(PERIOD), "ff": b"\xff" * PERIOD,
                        "junk": random.Random(1).randbytes(PERIOD)}[options.holes]
        self.count = dict.fromkeys("read_bytes reads read_jumps write_bytes writes write_jumps "
                                   "flushes discards errors".split(), 0)

    def load(self, at, length):
        parts, end = [], at + length
        while at < end:
            try:
                data = min(os.lseek(self.fd, at, os.SEEK_DATA), end)
            except OSError:
                data = end
            stop = data if data > at else min(end, at - at % BLOCK + BLOCK)
            part = self.old[at % PERIOD:][:stop - at] if data > at else os.pread(self.fd, end - at, at)
            if data == at and bytes(BLOCK) not in part or self.options.holes == "zero" and data == at:
                return b"".join(parts + [part])
            if data == at:  # zeros may be holes
                stop = min(end, os.lseek(self.fd, at, os.SEEK_HOLE))
            parts.append(part[:stop - at])
            at = stop
        return b"".join(parts)

    def flash(self, at, length, data=None):
        """Reads, or writes `data`, behind the cache."""
        real, kept, found = self.options.wrap or self.size, self.options.drop or self.size, []
        while length > 0:
            place = at % real
            part = min(length, real - place, MIB, kept - place if place < kept else MIB)
            head, tail = place % BLOCK, min(-(place + part) % BLOCK, self.size - place - part)
            if data is None:
                found.append(self.load(place, part) if place < kept else bytes(part))
            elif place < kept:  # whole blocks, so that the rest of a hole keeps its old bytes
                os.pwrite(self.fd, self.load(place - head, head) + data[:part] + self.load(place + part, tail), place - head)
            at, length, data = at + part, length - part, data and data[part:]
        return b"".join(found)

    def cached(self, at, length, data=None):
        """The same through a cache of the blocks that were written last."""
        start = at - at % BLOCK
        places = range(start, at + length, BLOCK)
        found = bytearray(self.flash(start, len(places) * BLOCK))
        for place in self.cache.keys() & places:
            found[place - start:place - start + BLOCK] = self.cache[place]
        if data is None:
            return bytes(found[at - start:at - start + length])
        found[at - start:at - start + length] = data
        for place in places:
            self.cache[place] = bytes(found[place - start:place - start + BLOCK])
            self.cache.move_to_end(place)
        while len(self.cache) * BLOCK > self.options.cache:
            place, block = self.cache.popitem(last=False)
            self.flash(place, BLOCK, block)
        return b""

    def transfer(self, kind, at, length, data=None):
        count, hit = self.count, {sector for sector in self.bad if at <= sector < at + length}
        if count["write_bytes"] >= self.options.die_after or count["read_bytes"] >= self.options.die_reading or kind == "read" and hit:
            count["errors"] += 1
            return errno.EIO
        self.bad -= hit  # writing heals them
        count[kind + "_jumps"] += self.ends.get(kind) != at
        count[kind + "s"] += 1
        count[kind + "_bytes"] += length
        self.ends[kind] = at + length
        if kind == "write" and count["write_bytes"] > self.options.lock_after:
            return b""
        return (self.cached if self.options.cache else self.flash)(at, length, data)

    def discard(self, at, length):
        self.count["discards"] += 1
        if self.options.discard == "zeros":
            for start in range(at, at + length, MIB):
                self.flash(start, min(MIB, at + length - start), bytes(MIB))
        return b"" if self.options.discard else errno.EOPNOTSUPP

    def answer(self, code, body):
        if code in (READ, WRITE):
            at, length = struct.unpack_from("<8xQI", body)
            result = self.transfer("read" if code == READ else "write", at, length, body[40:] if code == WRITE else None)
            return struct.pack("<I4x", length) if code == WRITE and result == b"" else result
        if code == FALLOCATE:
            at, length, mode = struct.unpack_from("<8xQQI", body)
            if not mode & 16:
                return self.discard(at, length)
            return max((self.transfer("write", start, min(MIB, at + length - start), bytes(min(MIB, at + length - start)))
                        for start in range(at, at + length, MIB)), key=bool)
        self.count["flushes"] += code == FSYNC
        return {INIT: struct.pack("<4I2H2IH34x", 7, 28, 0, 1 << 22 | 1 << 5, 1, 1, MIB, 1, 256),
                GETATTR: struct.pack("<Q8x2Q44x2I12xI4x", 1 << 30, 1, self.size, 0o100600, 1, BLOCK),
                OPEN: struct.pack("<8xI4x", 1), STATFS: struct.pack("<40xI36x", BLOCK),
                RELEASE: b"", FSYNC: b""}.get(code, errno.ENOSYS)

    def serve(self, fuse):
        try:
            while request := os.read(fuse, MIB + BLOCK):
                code, unique = struct.unpack_from("<4xIQ", request)
                if code not in (2, 36, 42):  # forgetting and interrupting get no answer
                    reply = self.answer(code, request[40:])
                    error, reply = (reply, b"") if isinstance(reply, int) else (0, reply)
                    os.writev(fuse, [struct.pack("<IiQ", 16 + len(reply), -error, unique), reply])
        except OSError:
            pass  # unmounted
        finally:
            os.close(fuse)

    def result(self):
        count = self.count
        seconds = (count["read_bytes"] / READ_RATE + count["read_jumps"] / READ_JUMPS
                   + count["write_bytes"] / WRITE_RATE + count["write_jumps"] / WRITE_JUMPS)
        return " ".join(f"{name}={value}" for name, value in dict(count, seconds=round(seconds, 2)).items())


def run(card, path, command):
    control = os.open("/dev/loop-control", os.O_RDWR)
    number = fcntl.ioctl(control, LOOP_CTL_ADD, 1000 + os.getpid() % 500000)
    device = f"/dev/loop{number}"
    try:
        subprocess.run(["losetup", "-P", device, path], check=True)
        subprocess.run(["blockdev", "--setra", "256", device], check=True)  # 128 KiB, as for a stick
        card.count, card.ends = dict.fromkeys(card.count, 0), {}
        return subprocess.run([word.replace("{}", device) for word in command],
                              env={**os.environ, "CARD": device}).returncode
    finally:
        subprocess.run(["losetup", "-d", device])
        try:
            fcntl.ioctl(control, LOOP_CTL_REMOVE, number)
        except OSError as error:
            print(f"card.py: {device} is left behind: {error}", file=sys.stderr)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--holes", choices=("zero", "ff", "junk"), default="zero", help="what IMAGE's holes hold")
    parser.add_argument("--bad", type=int, action="append", default=[], metavar="BYTE", help="unreadable until it is written")
    parser.add_argument("--die-after", type=int, default=1 << 63, metavar="BYTES", help="written; then all is EIO")
    parser.add_argument("--die-reading", type=int, default=1 << 63, metavar="BYTES", help="the same for bytes read")
    parser.add_argument("--lock-after", type=int, default=1 << 63, metavar="BYTES", help="written; then writes are ignored")
    parser.add_argument("--wrap", type=int, metavar="BYTES", help="the real size of a fake card that wraps round")
    parser.add_argument("--drop", type=int, metavar="BYTES", help="the same for one that drops writes past that")
    parser.add_argument("--cache", type=int, metavar="BYTES", help="of the last writes, which are lost at the end")
    parser.add_argument("--discard", choices=("zeros", "ignored"), help="what a discard does; without this, it fails")
    parser.add_argument("image")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    options, libc = parser.parse_args(), ctypes.CDLL(None, use_errno=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(125))
    card, fuse = Card(options), os.open("/dev/fuse", os.O_RDWR)
    with tempfile.NamedTemporaryFile(prefix="card-") as point:
        if libc.mount(b"card", os.fsencode(point.name), b"fuse", 0, b"fd=%d,rootmode=100000,user_id=0,group_id=0" % fuse):
            raise OSError(ctypes.get_errno(), "cannot mount the FUSE file")
        threading.Thread(target=card.serve, args=(fuse,), daemon=True).start()
        try:
            return run(card, point.name, options.command)
        finally:
            libc.umount2(os.fsencode(point.name), 2)
            print("\n" + card.result(), file=sys.stderr)


try:
    sys.exit(main())
except (OSError, subprocess.CalledProcessError) as failure:
    print(f"card.py: {failure}", file=sys.stderr)
    sys.exit(125)
