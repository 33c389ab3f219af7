from pathlib import Path

import pytest

from asktell_mm.cli.study_file import StudyFile
from tests.support import edit


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_as_editors_save_it(study, encoding, newline):
    clean = StudyFile(study).optimizer.problem.describe()
    text = study.read_text("utf-8").replace("[variables]", "[Variables]").replace('"max"', '"MAX"')
    study.write_text(text, encoding, newline=newline)
    assert StudyFile(study).optimizer.problem.describe() == clean


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000", " \u200b", "\ufeff ", "\u00ad "])
def test_pasted_spaces_are_spaces(study, space, caplog):
    clean = StudyFile(study).optimizer.problem.describe()
    study.write_text("# it's pasted\n" + study.read_text("utf-8").replace(" ", space), "utf-8")
    assert StudyFile(study).optimizer.problem.describe() == clean
    assert not caplog.text


def test_a_pasted_space_in_quotes_is_kept_and_named(study, caplog):
    edit(study, "steel", "mild\u00a0steel")
    metal = StudyFile(study).optimizer.problem.space.variables["metal"]
    assert metal.choices[0] == "mild\u00a0steel"
    assert "line 7 has an invisible no-break space (U+00A0)" in caplog.text


def test_another_code_page_matters_only_outside_comments(study, cli):
    text = study.read_text("utf-8").replace("größe", "size").replace("béton", "brass")
    study.write_text(f"# сопротивление\n{text}", "cp1251")
    cli("status", study)
    study.write_text(text.replace("brass", "латунь"), "cp1251")
    assert "code page cannot be told" in cli("status", study, status=1).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgte", "unknown key 'budgte'; did you mean 'budget'?"),
        ("budget = 6", "budget = 0", "budget must be a whole number"),
        ("budget = 6", "budget = 6\nBudget = 7", "'Budget' is given twice"),
        ("seed = 1", "timeout = 1", "move 'timeout' into [simulator]"),
        ("high = 4", "hihg = 4", "[variables] stages: unknown key 'hihg'; did you mean 'high'?"),
        ("high = 4,", "", "[variables] stages: 'high' is missing"),
        ("high = 4", "high = 0", "[variables] stages: bounds are reversed"),
        ("high = 4", 'high = "4k"', "[variables] stages: high must be"),
        ("high = 4", "high = 4,5", "write numbers like 0.5"),
        ("integer = true", 'integer = "no"', "integer must be true or false"),
        ("{ choices", "{ low = 1, choices", "[variables] metal: unknown key 'low'"),
        ('"max"', '"maximum"', "[objectives] gain: unknown direction 'maximum'; did you mean"),
        ('"max"', "\u201cmax\u201d", "straight quotes"),
        ("[objectives]", "[objective]", "did you mean 'objectives'?"),
        ("{ max = 1.0 }", "1.0", "[constraints] peak: expected a table of 'min', 'max'"),
        ("command =", "seed = 2\ncommand =", "[simulator]: move 'seed' to the top"),
        ("command =", "parallel = 0\ncommand =", "[simulator]: parallel must be"),
        ("command =", "output = 3\ncommand =", "[simulator]: output must be quoted text"),
        ("command =", "comand =", "did you mean 'command'?"),
        ('"sh"', '"no-such-sh"', "[simulator]: command: cannot run 'no-such-sh'"),
        ('"sh"', r'"C:\Users\sim.exe"', "single quotes"),
        ("{{stages}}", "{{stage}}", "unknown template name 'stage'; did you mean 'stages'?"),
        ("command =", "rules = ['stages > 1']\ncommand =", "move 'rules' to the top"),
        ("[objectives]", "rules = ['stages > 1']\n[objectives]", "move 'rules' to the top"),
        ("seed = 1", "rules = ['stages > 4']", "satisfies the rule 'stages > 4'"),
        ("seed = 1", "rules = ['peak < 1']", "rule 'peak < 1': unknown name 'peak'"),
        ("high = 4", "high = 4, step = 0.5", "[variables] stages: step must be a whole number"),
        ("{ choices", "{ ordered = 'yes', choices", "ordered must be true or false"),
        ("[simulator]", "[outputs]\ncost = { colum = 1 }\n[simulator]", "did you mean 'column'?"),
        ("{{stages}}", "{{stages * 10:1d}}", "overflows its 1 characters"),
        ("high = 4", "high = \u22124", "a minus sign (U+2212)"),
        ("seed = 1", "seed \uff1d 1", "a fullwidth equals sign (U+FF1D)"),
        ("seed = 1", "seed = 1 # \x0c", "a control character (U+000C)"),
        ("budget", "My study\nbudget", "Start a title or comment with #"),
        ("seed = 1", "seed = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named_before_anything_is_made(simulated, cli, old, new, message):
    edit(simulated, old, new)
    error = cli("run", simulated, status=1).err
    assert error.startswith("asktell-mm: study.toml: ")
    assert message in error
    assert list(Path().iterdir()) == [simulated]


def test_a_changed_problem_is_refused_and_its_data_can_move_on(simulated, cli):
    cli("run", simulated)
    edit(simulated, "high = 4", "high = 5")
    assert "variable 'stages' was" in cli("run", simulated, status=1).err

    Path("old.csv").write_text(cli("export", "--all", simulated).out, "utf-8")
    assert cli("import", simulated.rename("wider.toml"), "old.csv").out == "6 imported\n"


@pytest.mark.parametrize("path", ["missing.toml", "study.db", "."])
def test_a_path_that_is_no_study_file(study, cli, path):
    assert cli("status", path, status=1).err.startswith(f"asktell-mm: {path}")
