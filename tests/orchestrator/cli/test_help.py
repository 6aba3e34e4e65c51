"""What a newcomer types first: --help and the Tab key."""

from typer.testing import CliRunner

from orchestrator.cli.main import app


def test_the_list_of_commands_has_whole_sentences():
    listed = " ".join(CliRunner().invoke(app, "--help").output.split("Commands:")[1].split())
    assert "someone else can check and repeat a study." in listed
    assert "..." not in listed


def test_bash_completes_commands_and_options():
    for typed, expected in (("ex", "export"), ("run --se", "--seeds")):
        asking = {
            "_PVBENCH_COMPLETE": "complete_bash",
            "COMP_WORDS": f"pvbench {typed}",
            "COMP_CWORD": str(len(typed.split())),
        }
        assert CliRunner().invoke(app, env=asking, prog_name="pvbench").output.split() == [expected]
