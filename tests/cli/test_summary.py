"""The summary of a study with one objective, or with no feasible design."""

import pytest

from asktell_mm.cli import best
from asktell_mm.cli.study_file import StudyFile
from tests.reporting.test_one_objective import OF_SEVERAL, ridge

STUDY = """\
budget = 4
start = [{{ depth = 9 }}, {{ depth = 7 }}, {{ depth = 2 }}, {{ depth = 4 }}]

[variables]
depth = {{ low = 1, high = 20 }}

[objectives]
{objectives}

[constraints]
volume = {{ min = {least} }}

[simulator]
command = ["sh", "-c", "echo cost={{{{10000 * depth}}}}; echo area=1; echo volume={{{{depth}}}}"]
"""


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_one_objective_has_its_own_summary(study, cli):
    study.write_text(STUDY.format(objectives='cost = "min"', least=4))
    out = cli("run", study).out
    lines = words(out)
    assert lines[0].startswith("4 of 4 evaluated, 0 failed: the best cost is 40,000")
    assert lines[2:8] == [
        "The best design:",
        "niche 0",
        "id 3",
        "cost 40000",
        "volume 4",
        "depth 4",
    ]
    assert {
        "Best cost so far: 90,000 after 1, 70,000 after 2, 40,000 after 4 of 4 evaluations",
        "The best design improves on that by 50,000 (56%)",
        "Constraints at or near their limit in the best design: volume is 4 (at least 4)",
    } <= set(lines)
    assert not OF_SEVERAL.search(out)


def test_the_designs_along_a_ridge_stand_with_their_niche(study):
    result, history = ridge()
    table, _ = best.sections(StudyFile(study), result, history)
    assert words("\n".join(table[1:4])) == [
        "niche 0 0 0 1",
        "id 2 3 1 4",
        "cost 10 10.001 10.002 11",
    ]


@pytest.mark.parametrize("objectives", ['cost = "min"', 'cost = "min"\narea = "min"'])
def test_the_summary_shows_the_closest_design(study, cli, objectives):
    study.write_text(STUDY.format(objectives=objectives, least=30))
    lines = words(cli("run", study).out)
    assert lines[0].endswith("the closest one misses volume by 21")
    assert lines[2:5] == [
        "The closest design is trial 0:",
        "volume 9 must be at least 30: misses by 21",
        "cost 90000",
    ]
    assert "depth 9" in lines
