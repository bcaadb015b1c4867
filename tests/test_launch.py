import itertools
import socket
import tomllib

import pytest

from benchmarks.worlds import family_world
from latentcore import launch
from latentcore.locations import APP_ROOT


def flags(*arguments):
    words = launch.server_arguments(launch.build_parser().parse_args(arguments))[2:]
    return dict(zip(words[::2], words[1::2], strict=True))


def test_it_stays_on_loopback_and_silent_unless_told():
    assert flags()["--server.address"] == "127.0.0.1"
    assert flags()["--browser.gatherUsageStats"] == "false"
    assert flags("--address", "127.0.0.2")["--server.address"] == "127.0.0.2"


def test_the_config_file_agrees():
    config = tomllib.loads((APP_ROOT / ".streamlit/config.toml").read_text())
    assert config["server"]["address"] == "127.0.0.1"
    assert not config["server"]["showEmailPrompt"]
    assert not config["browser"]["gatherUsageStats"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["nowhere.csv"], "nowhere.csv"), (["--port", "0"], "port"), (["--address", ""], "empty")],
)
def test_bad_arguments_are_refused_before_a_server_starts(arguments, cause, capsys):
    with pytest.raises(SystemExit):
        launch.main(arguments)
    assert cause in capsys.readouterr().err


BERKELEY = str(APP_ROOT / "sample_data" / "berkeley_counts.csv")


def test_a_check_prints_the_verdict_and_writes_a_report_that_opens_with_it(tmp_path, capsys):
    report = tmp_path / "out.html"
    launch.main([BERKELEY, "--check", "decision ~ gender", "--counts", "applicants", "--report", str(report)])
    assert capsys.readouterr().out.startswith("Verdict: explained away\n")
    assert "The gap is explained away" in report.read_text(encoding="utf-8")


def test_a_check_names_the_flag_for_a_role_that_was_not_set(capsys):
    launch.main([BERKELEY, "--check", "decision ~ gender"])
    assert "add --counts applicants" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--check", "y ~ x"], "needs a FILE"),
        ([BERKELEY, "--unit", "department"], "goes with --check"),
        ([BERKELEY, "--check", "decision ~ sex"], "sex"),
        ([BERKELEY, "--check", "decision ~ gender", "--report", "no/such/folder/out.html"], "out.html"),
    ],
)
def test_a_bad_check_exits_with_its_cause(arguments, cause, capsys):
    with pytest.raises(SystemExit) as stop:
        launch.main(arguments)
    assert stop.value.code == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("link", [None, "symlink_to", "hardlink_to"])
def test_a_report_never_replaces_the_table(tmp_path, link):
    table, report = (
        tmp_path / "table.csv",
        tmp_path / ("out.html" if link else f"../{tmp_path.name}/table.csv"),
    )
    table.write_text(text := "x,y\n" + "".join(f"{k},{k * k % 7}\n" for k in range(20)))
    if link:
        getattr(report, link)(table)
    with pytest.raises(SystemExit):
        launch.main([str(table), "--check", "y ~ x", "--report", str(report)])
    assert table.read_text() == text


def hosts(*arguments):
    words = launch.server_arguments(launch.build_parser().parse_args(arguments))
    return [host for flag, host in itertools.pairwise(words) if flag == "--server.allowedHosts"]


def test_only_loopback_the_address_and_named_hosts_are_answered():
    config = tomllib.loads((APP_ROOT / ".streamlit/config.toml").read_text())
    assert hosts() == config["server"]["allowedHosts"] == ["localhost", "127.0.0.1", "::1"]
    assert hosts("--address", "127.0.0.2", "--allow-host", "stats.test")[3:] == ["127.0.0.2", "stats.test"]
    assert socket.gethostname() in hosts("--address", "0.0.0.0")


def test_the_first_install_needs_no_compiler():
    assert "bart" not in (APP_ROOT / "requirements.txt").read_text()


def test_a_check_prints_its_open_questions_and_takes_the_answers_as_flags(capsys):
    check = [BERKELEY.replace("berkeley_counts", "titanic"), "--check", "survived ~ class"]
    launch.main(check)
    printed = capsys.readouterr().out
    assert "Compare rows that are alike in age?" in printed
    assert "To accept these guesses, add: --before " in printed
    launch.main([*check, "--before", "age,sex", "--contrast", "2nd", "3rd", "--yes", "no", "--randomised"])
    printed = " ".join(capsys.readouterr().out.split())
    assert "Open questions" not in printed
    assert "the rate of “no”" in printed
    assert "where class is 2nd rather than 3rd" in printed


def test_a_check_points_out_an_event_and_takes_it_as_a_flag(tmp_path, capsys):
    family_world("times cut short", 0)[0].rename(columns={"y": "days"}).to_csv(
        tmp_path / "t.csv", index=False
    )
    check = [str(tmp_path / "t.csv"), "--check", "days ~ x"]
    launch.main(check)
    assert "add --event died" in " ".join(capsys.readouterr().out.split())
    launch.main([*check, "--event", "died"])
    assert "the rate of died" in " ".join(capsys.readouterr().out.split())
