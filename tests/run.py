"""Runs the unit test programs and the end-to-end tests, a few at a time.

Arguments, if any, choose the tests whose names contain one of them. --cuts runs the slow
forms of the power-cut tests instead.
"""

import concurrent.futures
import io
import os
import pathlib
import re
import subprocess
import sys
import time
import unittest

TESTS = pathlib.Path(__file__).resolve().parent
sys.path.insert(0, str(TESTS / "e2e"))
import harness


def run_unit(name):
    """`name` is the program's path in the build folder, after any setting for it."""
    *settings, path = name.split()
    done = subprocess.run([harness.BUILD / path], stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          env=dict(harness.ENVIRONMENT, **dict(word.split("=") for word in settings)),
                          text=True, errors="replace", check=False)
    passed = len(re.findall(r"^\[ +OK \]", done.stdout, re.M))
    failed = done.returncode != 0 or not passed
    return passed, int(failed), 0, done.stdout if failed else ""


def run_e2e(name):
    output = io.StringIO()
    result = unittest.TextTestRunner(output).run(unittest.defaultTestLoader.loadTestsFromName(name))
    if result.skipped:
        return 0, 0, 1, f"skipped: {result.skipped[0][1]}"
    return (1, 0, 0, "") if result.wasSuccessful() else (0, 1, 0, output.getvalue())


def run(job):
    start = time.monotonic()
    return job[1], job[0](job[1]), time.monotonic() - start


def flatten(suite):
    for test in suite:
        yield from flatten(test) if isinstance(test, unittest.TestSuite) else [test]


def list_jobs(words):
    units = [path.stem for path in sorted(TESTS.glob("unit/test_*.c"))]
    cuts = [name for name in units if name.endswith("_cuts")]
    if words == ["--cuts"]:  # a job for each test, so that no core is left idle for long
        return [(run_unit, f"UNIT_TEST={test} {start}{name}") for name in reversed(cuts) for start in ("ALL_CUTS=1 plain/", "unit/")
                for test in re.findall(r"cmocka_unit_test\((\w+)\)", (TESTS / "unit" / f"{name}.c").read_text())]
    loader = unittest.TestLoader()
    jobs = [(run_unit, ("plain/" if name in cuts else "unit/") + name) for name in units]
    jobs += [(run_e2e, test.id()) for test in flatten(loader.discover(str(TESTS / "e2e")))]
    if loader.errors:
        sys.exit("\n".join(loader.errors))
    return [job for job in jobs if not words or any(word in job[1] for word in words)]


def main():
    jobs = list_jobs(sys.argv[1:])
    totals = [0, 0, 0]
    with concurrent.futures.ProcessPoolExecutor(min(os.cpu_count() + 1, 8)) as pool:
        for name, (*counts, output), seconds in pool.map(run, jobs):
            print(f"{'FAIL' if counts[1] else 'skip' if counts[2] else 'ok':4} {seconds:5.1f}s {name}",
                  flush=True)
            if output:
                print(output, flush=True)
            totals = [total + count for total, count in zip(totals, counts)]
    print("{} passed, {} failed, {} skipped".format(*totals))
    return 1 if totals[1] or not totals[0] else 0


if __name__ == "__main__":
    sys.exit(main())
