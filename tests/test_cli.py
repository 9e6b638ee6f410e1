import json
import sys

import pytest

import gapkopt
from gapkopt import generate, read_solution, write
from gapkopt.cli import main
from tests.support import named, python, tiny


@pytest.fixture
def run(in_tmp, capsys):
    write(named(), "a.csv")
    write(tiny(), "a.txt")

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_solve_prints_a_checked_solution(run):
    code, out, err = run("solve a.txt --min --time-limit 10")
    assert (code, err) == (0, "")
    assert "objective  5\nbound      5" in out
    assert "agent 0: 1\nagent 1: 0, 2" in out


def test_json(run):
    answer = json.loads(run("solve a.csv --json --method exact --seed 1 --threads 1")[1])
    assert (answer["status"], answer["objective"]) == ("optimal", 5)
    assert answer["assignment"][0] == {"job": "x", "agent": "south"}


@pytest.mark.parametrize("plan", ["plan.csv", "plan.json", "plan.xlsx"])
def test_solve_check_and_start_again(run, plan):
    assert run(f"solve a.csv --output {plan}")[0] == 0
    assert run(f"check a.csv {plan}") == (0, "feasible, objective 5\n", "")
    assert "objective  5" in run(f"solve a.csv --initial {plan} --time-limit 0")[1]


def test_check_shows_parts_and_broken_rules(run, in_tmp):
    (in_tmp / "plan.csv").write_text("job,agent\nx,north\ny,north\nz,south\n")
    costs = "--opening-costs 10 --overload-costs 0,5 --peak-cost 2 --max-agents 1"
    code, out, _ = run(f"check a.csv plan.csv {costs}")
    assert code == 1
    assert out.splitlines() == [
        "infeasible, objective 37.5 "
        "(values 7 + opening costs 20 + overload costs 0.5 + peak cost 10)",
        "2 agents have jobs, over the limit of 1 in max_agents",
    ]


def test_solve_with_costs_of_agents(run):
    code, out, _ = run("solve a.csv --opening-costs 10 --overload-costs 1")
    assert code == 0
    assert "parts      values 8 + opening costs 10 + overload costs 3" in out
    assert out.endswith("agent north: x, y, z\nunused: south\n")


def test_solve_and_check_copies(run):
    options = "--copies 2 --overload-costs 1"
    assert run(f"solve a.csv {options}")[1].endswith("north: x, y, z\nagent south: x, y, z\n")
    assert run(f"solve a.csv {options} -o plan.csv")[0] == 0
    assert run(f"check a.csv plan.csv {options}")[1].startswith("feasible, objective 23 (")


FORM = "Timestamp,Name,1st choice,2nd choice,3rd choice\n" + "".join(
    f"1/5/2024 9:0{k}:00,{row}\n" for k, row in enumerate(["Ann,A,B,C", "Bob,B,C,A", "Cem,A,B,"])
)


@pytest.fixture
def form(in_tmp):
    (in_tmp / "form.csv").write_text(FORM)
    (in_tmp / "clubs.csv").write_text("club,room,places\nA,r,1\nB,r,1\nC,s,1\n")
    return "form.csv --capacities clubs.csv"


def test_it_first_says_what_it_understood(run, form):
    code, out, err = run(f"solve {form}")
    assert (code, err) == (0, "")
    assert out.splitlines()[:2] == [
        "jobs: 3 from 'Name' ('Ann', 'Bob', ...); "
        "agents: 3 from 'club' of clubs.csv ('A', 'B', ...)",
        "minimising the sum of the ranks in '1st choice', '2nd choice', '3rd choice'; "
        "numbers from 'places'; ignored: 'Timestamp', 'room'",
    ]
    assert "choices    1st: " in out
    assert json.loads(run(f"solve {form} --json")[1])["objective"] == 5


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx"])
def test_the_plan_comes_as_ones_own_table(run, form, in_tmp, plan):
    assert run(f"solve {form} --own-table -o {plan}")[0] == 0
    code, out, _ = run(f"check {form} {plan}")
    assert (code, out.splitlines()[0]) == (0, "feasible, objective 5")
    assert "1st: " in out


def test_words_and_lists_of_columns(run, form, in_tmp):
    (in_tmp / "bids.csv").write_text("Reviewer,Paper,Bid\na,x,yes\nb,x,no\nb,y,low\nc,y,yes\n")
    words = "--word yes 2 --word low -1 --word no forbid --unlisted 0"
    assert "objective  4" in run(f"solve bids.csv --max --capacities 2 --copies 2 {words}")[1]
    (in_tmp / "form.csv").write_text("Name,Else,Best\nAnn,B,A\nBob,C,A\n")
    assert "objective  3" in run(f"solve {form} --column choices Best --column choices Else")[1]


def test_quantities_are_tallied(run, in_tmp):
    (in_tmp / "pieces.csv").write_text("part,length,quantity\nleg,2,3\ntop,3,1\n")
    (in_tmp / "stock.csv").write_text("bar,length,quantity\noak,9,4\n")
    out = run("solve pieces.csv --capacities stock.csv")[1]
    assert "minimising the number of agents used" in out
    assert out.endswith("leg ×3, top\nunused: oak ×3\n")


def test_the_worst_off_job_first(run, in_tmp):
    (in_tmp / "b.csv").write_text(",x,y\na,1,4\nb,4,6\n")
    line = "solve b.csv --min --weights 1 --capacities 1"
    assert "objective  7" in run(line)[1]
    out = run(f"{line} --worst-first")[1]
    assert "in order: worst job, the total" in out
    assert "objective  8" in out
    assert "level 1    value 4, bound 4" in out
    answer = json.loads(run(f"{line} --worst-first --json")[1])
    assert answer["measures"] == [4]
    assert answer["levels"][0] == {"priority": 1, "value": 4, "bound": 4}


def test_even_loads(run, in_tmp):
    (in_tmp / "b.csv").write_text("size,unassigned\n1,9\n1,9\n1,9\n")
    (in_tmp / "c.csv").write_text("name,size\na,4\nb,8\n")
    out = run("solve b.csv --capacities c.csv --even-loads")[1]
    assert "measures   jobs placed: 3; spread of shares of load: 0\n" in out


def test_the_fewest_moves_after_jobs_came_and_went(run, in_tmp):
    (in_tmp / "b.csv").write_text(",x,y,new\na,1,5,1\nb,2,5,9\n")
    (in_tmp / "old.csv").write_text("job,agent\nx,b\ny,b\ngone,a\n")
    line = "solve b.csv --min --weights 1 --capacities 3 --initial old.csv"
    assert run(line)[0] == 2
    assert run(f"{line} --fewest-moves")[1].endswith("agent a: new\nagent b: x, y\n")
    assert run(f"{line} --then-fewest-moves")[1].endswith("agent a: x, new\nagent b: y\n")


def test_exit_codes(run, in_tmp):
    write(named(capacities=[3, 3]), "full.json")
    write(tiny(weights=[3, 3, 4], capacities=[5, 5]), "undecided.json")
    (in_tmp / "bad.csv").write_text("job,agent\nx,north\ny,north\nz,south\n")
    assert run("solve full.json")[0] == 1
    assert run("solve undecided.json --time-limit 0")[0] == 3
    code, out, _ = run("check a.csv bad.csv")
    assert code == 1
    assert "agent 'north' has 5" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve a.txt", "--min or --max"),
        ("solve none.csv", "none.csv"),
        ("solve a.csv --effort 0", "effort"),
        ("solve a.csv --output a.csv", "overwrite"),
        ("solve a.csv --output none/plan.csv", "no folder"),
        ("solve a.csv --min --max", "not allowed"),
        ("solve a.csv --peak-cost much", "--peak-cost: 'much' is not a number"),
        ("solve a.csv --opening-costs -1", "opening_costs is -1"),
        ("solve a.csv --max-agents -1", "max_agents is -1"),
        ("solve a.csv --copies 0", "--copies is 0"),
        ("solve a.csv --own-table", "needs --output"),
        ("solve a.txt --min --own-table -o plan.csv", "from and to .csv or .xlsx"),
        ("solve a.csv --fewest-moves", "needs --initial"),
        ("solve a.csv --word yes much", "--word: 'much' is not a number"),
        ("", "required"),
    ],
)
def test_errors_take_one_line(run, line, message):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_ctrl_c_prints_and_saves_the_best_result(run, monkeypatch):
    def interrupt(progress):
        if progress.objective is not None:
            raise KeyboardInterrupt

    instance, solve = generate("D", 20, 200), gapkopt.solve
    write(instance, "hard.json")
    monkeypatch.setattr(gapkopt, "solve", lambda *a, **k: solve(*a, **k, callback=interrupt))
    code, out, _ = run("solve hard.json --output plan.csv")
    assert code == 130
    assert f"objective  {read_solution('plan.csv', instance).objective}" in out


def test_a_terminal_shows_progress(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    assert "best 5   bound 5   gap 0 %" in run("solve a.csv")[2]
    assert not run("solve a.csv --quiet")[2]


def test_demo(run):
    code, out, _ = run("demo")
    assert code == 0
    assert "200 jobs" in out


def test_the_module_runs():
    code = "import runpy, sys; sys.argv[1:] = ['--version']\n"
    code += "runpy.run_module('gapkopt', None, '__main__')"
    assert python(code) == f"gapkopt {gapkopt.__version__}\n"
