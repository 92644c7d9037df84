"""Renders the editor's real screen as SVG: picture.py FILE [light]."""

import html
import pathlib
import re
import sys

from harness import MIB, make_tree
from terminal import Terminal

BASIC = ["000000", "cc3333", "33aa33", "ccaa22", "3366cc", "bb44bb", "22aabb", "cccccc"]


def colour(number):
    if number < 16:
        return BASIC[number % 8]
    if number >= 232:
        return f"{8 + 10 * (number - 232):02x}" * 3
    return "".join(f"{(0, 95, 135, 175, 215, 255)[(number - 16) // unit % 6]:02x}" for unit in (36, 6, 1))


def restyle(style, codes):
    while codes:
        code = codes.pop(0)
        if code == 0:
            style.clear()
        elif code in (38, 48):
            style[code // 10], codes = colour(codes[1]), codes[2:]
        elif code // 10 in (3, 4):
            style[code // 10] = colour(code % 10) if code % 10 != 9 else None
        else:
            style[{1: "bold", 22: "bold", 7: "reverse", 27: "reverse"}.get(code)] = code < 10


def render(screen, light):
    """`screen` has the escape codes of its colours."""
    ink, paper = ("202020", "ffffff") if light else ("dddddd", "1c1c1c")
    lines, style, shapes = screen.splitlines(), {}, []
    for row, line in enumerate(lines):
        column = 1
        for codes, text in re.findall(r"\x1b\[([\d;]*)m|([^\x1b]+)", line):
            if not text:
                restyle(style, [int(code or 0) for code in codes.split(";")])
                continue
            front, back = (style.get(3) or ink, style.get(4) or paper)[::-1 if style.get("reverse") else 1]
            if back != paper:
                shapes.append(f'<rect x="{9 * column}" y="{19 * row + 8}" width="{9 * len(text)}" height="19" fill="#{back}"/>')
            for word in re.finditer(r"\S+", text):
                shapes.append(f'<text x="{9 * (column + word.start())}" y="{19 * row + 22}" textLength="{9 * len(word[0])}" fill="#{front}"'
                              + ' font-weight="bold"' * bool(style.get("bold")) + f">{html.escape(word[0])}</text>")
            column += len(text)
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="738" height="{19 * len(lines) + 16}" font-family="DejaVu Sans Mono, monospace" font-size="15">\n'
            f'<rect width="100%" height="100%" fill="#{paper}"/>\n' + "\n".join(shapes) + "\n</svg>\n")


def main():
    target, editor = pathlib.Path(sys.argv[1]).resolve(), Terminal()
    editor.setUp()
    try:
        make_tree(".", {"boot/kernel.img": bytes(70 * MIB), "photos/holiday.mp4": bytes(300 * MIB)})
        editor.platter("apply", "card.img", "--size", "2G", env={"SOURCE_DATE_EPOCH": "1700000000"},
                       stdin="size=256M, bootable, fs=fat32, fs-label=BOOT, from=boot\nsize=768M, fs=exfat, fs-label=PHOTOS, from=photos\n")
        editor.start("card.img", size=(80, 20), env={"TERM": "tmux-256color"})
        editor.see("PHOTOS")
        editor.press("End n 512M Enter f root Down Left Enter Home", "2 changes", "Partition 1")
        target.write_text(render(editor.screen("-e", "-N"), "light" in sys.argv[2:]))
    finally:
        editor.doCleanups()


if __name__ == "__main__":
    main()
