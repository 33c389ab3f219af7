"""A run speaks up when a value is found elsewhere than before."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from asktell_mm import Choice, Command, Optimizer, run
from asktell_mm.cli.main import main
from asktell_mm.simulator.reading.places import first_place

PATTERN = {"pattern": r"POND (\S+)"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(texts, entry, designs="abb", **options):
    for name, text in zip("ab", texts, strict=True):
        Path(f"{name}.txt").write_text(text)
    command = Command(["cat", "{{kind}}.txt"], files=["a.txt", "b.txt"], outputs={"y": entry})
    optimizer = Optimizer(
        {"kind": Choice(["a", "b"]), "x": (0, 1)}, ["y"], budget=len(designs), seed=1
    )
    for index, kind in enumerate(designs):
        optimizer.enqueue({"kind": kind, "x": index / 10})
    run(optimizer, command, progress=False, **options)
    assert optimizer.n_failed == 0


MOVED = ["Floods\n------\nPOND 1\n", "Floods\n------\n\nStorage\n-------\nPOND 2\n"]


@pytest.mark.parametrize(
    ("texts", "entry", "said"),
    [
        (MOVED, PATTERN, "heading 'Storage', but by trial 0 under 'Floods'"),
        (["n  q\nJ1  1\nJ2  2\n", "n  q\nJ1  1\n"], {"column": "q"}, "label 'J1', but by"),
        (
            ["t u v\n1 2 3\n", "t v u\n1 2 3\n"],
            {"column": 2},
            "label 'v', but by trial 0 under 'u'",
        ),
        (["final T = 1", "initial T = 1"], {"pattern": r"T = (\S+)"}, "label 'initial T'"),
    ],
)
def test_a_move_is_said_once(texts, entry, said, caplog):
    simulate(texts, entry)
    assert caplog.text.count("it was found under") == 1
    assert said in caplog.text


@pytest.mark.parametrize(
    ("texts", "entry"),
    [
        (["Step 1 at 0.5\n----\nPOND 1\n", "Step 12 at 1.5E+01\n----\nPOND 2\n"], PATTERN),
        (["Results for a\n----\nPOND 1\n", "Results for b\n----\nPOND 2\n"], PATTERN),
        (["n  q\nJ1  1\nJ2  2\n", "n  q\nJ1  3\nJ2  2\n"], {"column": "q", "take": "max"}),
        (["t  q\n1  1\n", "t  q\n1  3\n2  2\n"], {"column": "q"}),
        (["Run\n---\nPOND 1\n", "Run\n---\n\nWarning: slow\n\nPOND 2\n"], PATTERN),
    ],
)
def test_no_false_alarm(texts, entry, caplog):
    simulate(texts, entry)
    assert not caplog.text


def test_a_later_run_on_an_executor_remembers_it(caplog):
    simulate(MOVED, PATTERN, "a")
    with ThreadPoolExecutor(2) as executor:
        simulate(MOVED, PATTERN, "b", executor=executor)
    assert "heading 'Storage'" in caplog.text


def test_a_parallel_run_says_once_what_check_found_elsewhere(caplog, capsys):
    for name, text in zip("abcd", [MOVED[0], *[MOVED[1]] * 3], strict=True):
        Path(name).write_text(text)
    Path("s.toml").write_text(
        "budget = 4\n[variables]\nkind = { choices = ['a', 'b', 'c', 'd'] }\n[objectives]\n"
        "y = 'min'\n[outputs]\ny = { pattern = 'POND (.+)' }\n[simulator]\nparallel = 3\n"
        "command = ['cat', '{{here}}/{{kind}}']"
    )
    assert main(["check", "s.toml", "kind=a"]) == main(["run", "s.toml"]) == 0
    said = caplog.text or capsys.readouterr().err
    assert said.count("heading 'Storage', but by check under 'Floods'") == 1


def test_another_entry_starts_afresh(caplog):
    simulate(MOVED, PATTERN, "a")
    simulate(MOVED, {"pattern": r"POND\s+(\S+)"}, "b")
    assert not caplog.text


def test_trials_at_the_same_time_agree_on_the_first_even_in_a_damaged_file(tmp_path):
    Path(".places").write_bytes(b'7\n\xff\n["key", "tri')
    with ThreadPoolExecutor(8) as executor:
        firsts = set(executor.map(lambda n: first_place(tmp_path, "key", n, n), "abcdefgh"))
    assert len(firsts) == 1
