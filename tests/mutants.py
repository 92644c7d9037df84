"""Takes each flush, barrier and guard out in turn, and sees that a test then fails.

One build has them all, each behind a switch. A first run finds the tests that reach each one, and
those are tried until one fails. What was learnt is kept in the build folder, so later runs are
short. Arguments, if any, choose the steps whose names contain one of them.
"""

import collections
import concurrent.futures
import json
import os
import pathlib
import re
import shutil
import subprocess
import sys
import tempfile

ROOT = pathlib.Path(__file__).resolve().parents[1]
FOLDER = ROOT / os.environ.get("PLATTER_BUILD", "build") / "mutants"
os.environ["PLATTER_BUILD"] = str(FOLDER / "build")
os.environ.setdefault("TUI_PATIENCE", "10")
import run  # noqa: E402

# The calls, by what stands in their place.
CALLS = {
    "(void)0": "platter_plan_barrier platter_plan_hide platter_file_drop_cache platter_file_forget platter_preview_outside platter_preview_free_space platter_preview_boot platter_online_let_go",
    "0": "fdatasync fsync",
    "false": "platter_plan_draws_on platter_online_shares_page",
    "true": """run->disk->ops->flush platter_run_flush platter_journal_flush platter_file_sync_parent platter_file_sync_folder
        platter_plan_write_last platter_preview platter_preview_verify platter_preview_files look_ahead platter_files_guard
        platter_disk_check_unused check_users check_holders take_lock platter_place_check_own platter_plan_check_origins
        platter_job_check_writable platter_job_check_valid start_over tui_check_can_write_now check_uncovered check_restored platter_order_drop_unreached platter_disk_check_still check_plan check_medium platter_chain_verify read_back has_safe_point check_awake check_result
        platter_ext_verify platter_ntfs_check_clean platter_job_spare_unfinished spare_on_parent check_finished keep_vital_parts
        platter_shift_mark platter_shift_spare_log platter_shift_park_log platter_range_digests_sample_shift platter_aftermath_find_cuts
        platter_history_can_write platter_vet vet_extent platter_proof_conclude check_all_there check_no_other platter_member_check_whole check_order
        platter_output_check_name check_destination platter_input_check_start check_movable spare_used
        platter_online_check platter_online_check_plan platter_online_check_rest platter_layers_spare_used platter_draft_spare_used""",
}
# No test can miss these. Each states an order that today a neighbouring step keeps as well.
COVERED = {
    "draft-dos.c:begin:platter_plan_barrier:1": "a change to files ends with barriers of its own",
    "job-move.c:plan_shift:platter_plan_barrier:1": "the last checkpoint flushes, and without a record nothing is safe",
    "undo-restoration.c:plan_by_heads:platter_plan_barrier:1": "the first checkpoint flushes",
    "undo-restoration.c:plan_by_heads:platter_plan_barrier:2": "the last checkpoint flushes",
}
SWITCH = r"""
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
static inline int is_out(const char *name)
{
    const char *out = getenv("PLATTER_MUTANT"), *log = getenv("PLATTER_MUTANT_LOG");
    char path[4096];
    if (log != NULL) /* a file for each, so that no write disturbs a test that counts them */
        close(open(strcat(strcat(strcpy(path, log), "/"), name), O_CREAT | O_RDONLY | O_CLOEXEC, 0666));
    return out != NULL && strcmp(out, name) == 0;
}
"""


def add_switches(path):
    """Gives the source with its switches, and their names: file, function, call and its number there."""
    text, names, counts = path.read_text(), [], collections.Counter()
    values = {call: value for value, calls in CALLS.items() for call in calls.split()}
    edits = []
    for call in re.finditer(r"(?<![\w>.])(" + "|".join(values) + r")\(", text):
        if text[text.rfind("\n", 0, call.start()) + 1] != " ":  # a definition
            continue
        end, depth = call.end(), 1
        while depth > 0:
            depth, end = depth + {"(": 1, ")": -1}.get(text[end], 0), end + 1
        function = re.findall(r"^\w[^\n(]*?(\w+)\(", text[:call.start()], re.M)[-1]
        counts[function, call[1]] += 1
        names.append(f"{path.parent.name}-{path.name}:{function}:{call[1]}:{counts[function, call[1]]}")
        edits += [(call.start(), f'(is_out("{names[-1]}") ? {values[call[1]]} : '), (end, ")")]
    for at, words in sorted(edits, reverse=True):
        text = text[:at] + words + text[at:]
    return (SWITCH if names else "") + text, names


def build():
    names = []
    for part in (".ci", "include", "po", "src", "tests", "ui"):
        shutil.copytree(ROOT / part, FOLDER / part, dirs_exist_ok=True, ignore=lambda folder, _: [] if part == "tests" else [path.name for path in pathlib.Path(folder).glob("*.c")])
        for copy in (FOLDER / part).rglob("*.[ch]"):
            if not (ROOT / copy.relative_to(FOLDER)).exists():
                copy.unlink()
    shutil.copy2(ROOT / "Makefile", FOLDER)
    for path in sorted([*ROOT.glob("src/**/*.c"), *ROOT.glob("ui/**/*.c")]):
        (text, own), copy = add_switches(path), FOLDER / path.relative_to(ROOT)
        if not copy.exists() or copy.read_text() != text:
            copy.write_text(text)
        names += own
    subprocess.run(["make", "-s", f"-j{os.cpu_count()}", "-C", FOLDER, "WARNINGS=", "CFLAGS=-O1", "all",
                    *[f"build/plain/{path.stem}" for path in ROOT.glob("tests/unit/test_*.c")]], check=True)
    return names


def attempt(test, **settings):
    """Whether the test passes, and its seconds."""
    run.harness.ENVIRONMENT.update(settings)
    _, (_, failed, _, _), seconds = run.run((run.run_unit if "/" in test else run.run_e2e, test))
    for name in settings:
        del run.harness.ENVIRONMENT[name]
    return not failed, seconds


def survey(test):
    with tempfile.TemporaryDirectory() as log:
        os.chmod(log, 0o777)
        passes, seconds = attempt(test, PLATTER_MUTANT_LOG=log)
        return {"passes": passes, "seconds": seconds, "reaches": os.listdir(log)}


def hunt(job):
    name, tests = job
    return next((test for test in tests if not attempt(test, PLATTER_MUTANT=name)[0]), None)


def main():
    names = [name for name in build() if not sys.argv[1:] or any(word in name for word in sys.argv[1:])]
    for name in sorted(COVERED.keys() & set(names)):
        print(f"not tried: {name}, since {COVERED[name]}")
        names.remove(name)
    memory = FOLDER / "known.json"
    known = json.loads(memory.read_text()) if memory.exists() else {"tests": {}, "killers": {}}
    tests = [test.replace("unit/", "plain/") for _, test in run.list_jobs([]) if not test.startswith("test_project")]
    with concurrent.futures.ProcessPoolExecutor(os.cpu_count()) as pool:
        new = [test for test in tests if "/" in test or not known["tests"].get(test, {}).get("passes")]
        known["tests"].update(zip(new, pool.map(survey, new)))
        memory.write_text(json.dumps(known))
        facts = known["tests"]
        for test in tests:
            if not facts[test]["passes"]:
                print(f"left out, since it fails anyway: {test}")
        # The last test to have failed, then those that are about such steps, then the quickest.
        jobs = [(name, sorted((test for test in tests if facts[test]["passes"] and name in facts[test]["reaches"]),
                              key=lambda test: (test != known["killers"].get(name), not re.search("_cuts" if re.search("barrier|hide|run_flush|_last|^undo", name) else "safeguards|executor", test), facts[test]["seconds"]))
                 [:int(os.environ.get("MUTANT_TESTS", len(tests)))]) for name in names]
        for name, killer in zip(names, pool.map(hunt, jobs)):
            known["killers"][name] = killer
            memory.write_text(json.dumps(known))
            print(f"{'caught' if killer else 'MISSED'} {name} {killer or ''}", flush=True)
    missed = sum(known["killers"][name] is None for name in names)
    print(f"{len(names) - missed} of {len(names)} removals fail a test")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
