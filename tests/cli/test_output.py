"""What a person sees: the order of an answer, its flags, the help and the progress bar."""

import io
import logging
import os
import re
import sys
import threading

import pytest

from netres.analysis import ANALYSES
from netres.cli import terminal
from netres.cli.commands import QUESTIONS
from netres.cli.tables import MAIN
from netres.common.progress import Progress
from tests.studies import FUEL, ROOT, answer, command

FEW = FUEL, "--set", "components.links=[1,2,3]"


def test_help_lists_each_command_once_under_a_question():
    grouped = [name for names in QUESTIONS.values() for name in names]
    assert sorted(grouped) == sorted(["example", "init", "report", *ANALYSES])
    listing = command("--help").stdout.partition("How do I start?")[2]
    assert re.findall(r"^  (\w+)", listing, re.MULTILINE) == grouped


def test_help_names_every_example():
    said = re.sub(r"(?<=\w)-\s+", "-", command("example", "--help").stdout)
    assert {x.stem for x in FUEL.parent.glob("*.yaml")} <= {*re.findall(r"[\w-]+", said)}


def test_long_tables_and_assumptions_are_a_flag_away():
    notes, plain = answer("solve", *FEW)["assumptions"], command("solve", *FEW).stdout
    assert f"{len(notes)} assumption" in plain and "--assumptions" in plain and "--tables" in plain
    assert notes[0] not in plain and "availability" not in plain
    whole = command("solve", *FEW, "--tables", "--assumptions").stdout
    assert all(note in whole for note in notes) and "availability" in whole
    assert "--assumptions" not in whole and "--tables" not in whole


def test_the_short_table_is_by_the_year_as_the_sentences_are():
    words = "solve", *FEW, "--set", "period=1 day"
    daily = {row["part"]: row["cost"] for row in answer(*words)["cost_split"]}
    printed = command(*words).stdout
    yearly = re.search(r"^flow +([\d,]+)$", printed, re.MULTILINE)[1].replace(",", "")
    assert "(a year)" in printed and int(yearly) == pytest.approx(365 * daily["flow"], rel=5e-3)
    assert "a period is 1 day, and `cost` is per period" in command(*words, "--tables").stdout


@pytest.mark.parametrize("name", sorted(MAIN.keys() - {"fit", "plan", "risk"}))
def test_each_short_table_is_there_and_fits_80_columns(name):
    flags = {"evaluate": "--rule priority", "simulate": "--years 100", "information": "--quick"}
    flags |= dict.fromkeys(("recovery", "restore"), "--failed 1,2")
    printed = command(name, *FEW, *flags.get(name, "").split()).stdout
    (rule,) = re.findall(r"^-+(?:  -+)+$", printed, re.MULTILINE)
    assert len(rule) <= 80


@pytest.mark.parametrize(
    ("study", "vary", "said"),
    [
        ("renewal", "plan.yearly_budget=0", ["`cost` is the plan's, in present value."]),
        ("power", "crew.workers=2", ["`cost` is per period."]),
        ("power", "period=3 hours,6 hours", []),
    ],
)
def test_a_sweep_says_what_its_cost_is_if_that_is_one_thing(study, vary, said):
    done = command("sweep", ROOT / f"configs/{study}.yaml", "--vary", vary)
    assert (done.exit_code, re.findall("`cost` is.*", done.stdout)) == (0, said)


def test_tables_in_full_have_every_row():
    words = "recovery", *FEW, "--failed", "1"
    printed = command(*words, "--tables").stdout.partition("\nRows\n")[2].partition("\n\n")[0]
    assert len(printed.rpartition("--\n")[2].splitlines()) == len(answer(*words)["rows"])


def test_explain_prints_the_work_rule_that_the_manual_shows():
    printed = command("explain", FUEL).stdout
    assert re.findall(r"^ ?\d+\. (.*)", printed, re.M) == answer("explain", FUEL)["work_rule"]
    manual = re.search(r"```text\n(.*?)```", (ROOT / "docs/commands.md").read_text("utf-8"), re.S)
    assert " ".join(printed.split()).startswith(" ".join(manual[1].split()))


def test_warnings_follow_the_answer_unless_it_gives_links_up():
    lines = command("solve", FUEL, "--set", "crew.workers=1").output.splitlines()
    assert lines[0].startswith("Warning: This answer gives up 1 link")
    assert lines[1].startswith("The best policy costs")
    assert lines[-1].startswith("Warning: The crew is too small")


def test_the_bar_follows_the_outermost_job_that_is_still_running():
    earlier, outer, inner = Progress("Searching"), Progress("Cases"), Progress("Simulating")
    earlier.update("gap 1%")
    inner.update("75%")
    assert terminal.bar(5, 60) == f"[{'#' * 15}     ] 0:05 Simulating: 75%".ljust(60)
    outer.update("1,000 of 4,000")
    assert terminal.bar(65, 80).startswith(f"[{'#' * 5:<20}] 1:05 Cases: 1,000 of 4,000 > Simul")
    assert len(terminal.bar(65, 30)) == 30
    del inner, outer
    assert terminal.status() == "Working"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_on_a_terminal_one_line_is_drawn_over_and_then_erased(monkeypatch):
    monkeypatch.setattr(terminal, "SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(terminal, "SECONDS_BETWEEN_FRAMES", 0.01)
    screen, device = os.openpty()
    seen = ""

    def read_until(text):
        nonlocal seen
        while text not in seen:
            seen += os.read(screen, 4096).decode()

    with open(device, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with terminal.progress_shown():
            job = Progress("Cases")
            for status in ("1 of 3", "2 of 3 \x1b[2J"):
                job.update(status)
                read_until(status[:6])
                logging.getLogger("netres").info("A note.")
        print("end", file=stream, flush=True)
        read_until("end\r\n")
    os.close(screen)

    def left_on_screen(line):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        return shown.rstrip()

    assert [left_on_screen(x) for x in seen.split("\n")] == ["A note.", "A note.", "end", ""]
    assert "\x1b" not in seen


def test_redirected_an_hour_of_work_prints_ten_plain_lines(monkeypatch):
    class Hour(threading.Event):
        left = 3600

        def wait(self, seconds=None):
            self.left -= seconds
            return self.left < 0

    monkeypatch.setattr(terminal, "Event", Hour)
    monkeypatch.setattr("netres.common.progress.QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    job = Progress("Cases")
    job.update("1 of 3")
    with terminal.progress_shown():
        monkeypatch.setattr(Progress, "_logged", -float("inf"))
        job.update("1 of 3")
    assert re.fullmatch(r"(\d+:\d\d Cases: 1 of 3\n){10}", stream.getvalue())
