from urllib.parse import quote, unquote, urlsplit

import pytest
from sqlalchemy import make_url

from pvcore import InputError
from tracking.mlflow.location import locate


def test_the_option_beats_the_variable_which_beats_the_work_folder(tmp_path, monkeypatch):
    assert locate(None, tmp_path).file == tmp_path / "mlflow.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")
    assert str(locate(None, tmp_path)) == "http://127.0.0.1:1"
    assert str(locate("http://127.0.0.1:2/a", tmp_path)) == "http://127.0.0.1:2/a"


@pytest.mark.parametrize(
    ("uri", "file"),
    [
        ("sqlite:///a.db", "a.db"),
        ("a b/c.db", "a b/c.db"),
        ("sqlite:///{here}/a%20b/c.db?timeout=5", "a b/c.db"),
        ("sqlite:///{here}/50%25 #1?/c.db", "50%25 #1?/c.db"),
    ],
)
def test_sqlite_files(tmp_path, monkeypatch, uri, file):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "50%25 #1?").mkdir()
    assert locate(uri.format(here=tmp_path), "elsewhere").file == tmp_path / file


@pytest.mark.parametrize("password", ["hunter2", "p@ss/w:rd#?", quote("p@ss w%rd")])
def test_a_password_reaches_the_driver_but_no_text(tmp_path, password):
    location = locate(f"postgres://me:{password}@127.0.0.1:1/runs", tmp_path)
    url = make_url(location.uri)
    assert (url.host, url.password) == ("127.0.0.1", unquote(password))
    assert str(location) == "postgresql+psycopg2://me:***@127.0.0.1:1/runs"
    told = location.redact(f"{location.uri} {url.password} {location!r}")
    assert password not in told and url.password not in told


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("http://u:1234/abc@127.0.0.1", "http://u:***@127.0.0.1"),
        ("http://TOKEN@127.0.0.1:1/mlflow", "http://***@127.0.0.1:1/mlflow"),
        ("HTTPS://to/ken@127.0.0.1", "https://***@127.0.0.1"),
        ("http://:secret@127.0.0.1", "http://:***@127.0.0.1"),
        ("mysql://me@127.0.0.1/runs", "mysql://me@127.0.0.1/runs"),
        ("mysql://127.0.0.1:1/runs?user=me@lab", "mysql://127.0.0.1:1/runs?user=me@lab"),
    ],
)
def test_every_form_of_login_is_masked(tmp_path, uri, shown):
    location = locate(uri, tmp_path)
    assert str(location) == location.redact(location.uri) == shown
    assert urlsplit(location.uri).hostname == "127.0.0.1"


def test_a_password_among_the_options_is_hidden_too(tmp_path):
    location = locate("postgresql://127.0.0.1/runs?user=me&password=hunter2&a=b", tmp_path)
    assert str(location).endswith("?user=me&password=***&a=b")
    assert location.redact("bad hunter2") == "bad ***"


@pytest.mark.parametrize(
    "uri",
    ["localhost:5000", "me:hunter2@localhost", "./mlruns", "file:///a", "sqlite://", "http://"],
)
def test_what_names_no_store_is_refused_without_being_repeated(tmp_path, uri):
    with pytest.raises(InputError, match="--tracking-uri names no MLflow server") as refusal:
        locate(uri, tmp_path)
    assert "hunter2" not in str(refusal.value)
