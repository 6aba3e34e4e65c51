from urllib.parse import quote, unquote, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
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


@pytest.mark.parametrize(
    "password",
    ["hunter2", "p@ss/w:rd#?", quote("p@ss w%rd"), "a/b?x=c", "12/b?x=c", "a@b/c?x=d", "1/?user=c"],
)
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
        ("https://to/ken?x=1@127.0.0.1", "https://***@127.0.0.1"),
        ("mysql://me@lab:secret@127.0.0.1/runs", "mysql://me@lab:***@127.0.0.1/runs"),
    ],
)
def test_every_form_of_login_is_masked(tmp_path, uri, shown):
    location = locate(uri, tmp_path)
    assert str(location) == location.redact(location.uri) == shown
    assert urlsplit(location.uri).hostname == "127.0.0.1"


@given(st.text("a1@/?=&:#[] ", min_size=1), st.sampled_from(["", ":1", "/runs", ":1/runs?a=b"]))
@settings(max_examples=500)
def test_no_character_of_a_password_shows_it(password, end):
    location = locate(f"mysql://me:{password}@127.0.0.1{end}", ".")
    assert str(location) == f"mysql://me:***@127.0.0.1{end}"
    assert make_url(location.uri).password == password


@pytest.mark.parametrize("login", ["", "me@", "me:secret@"])
def test_an_at_sign_among_the_options_ends_no_login(tmp_path, login):
    url = make_url(locate(f"mysql://{login}127.0.0.1:1/runs?user=me@lab", tmp_path).uri)
    assert (url.host, url.port, url.query) == ("127.0.0.1", 1, {"user": "me@lab"})


@pytest.mark.parametrize("name", ["password", "passwd", "sslpassword"])
@pytest.mark.parametrize("password", ["hunter2", "hun@ter/2", "hun ter;2", "hun&ter@2"])
def test_a_password_among_the_options_is_hidden_too(tmp_path, name, password):
    location = locate(f"postgresql://127.0.0.1:1/runs?user=me&{name}={password}&a=b", tmp_path)
    assert str(location).endswith(f"://127.0.0.1:1/runs?user=me&{name}=***&a=b")
    assert location.redact(f"bad {password}") == "bad ***"


@pytest.mark.parametrize(
    "uri",
    [
        *("localhost:5000", "me:hunter2@localhost", "./mlruns", "file:///a", "sqlite://"),
        *("http://", "mysql://me:hunter2/runs", "me:hunter2@http://localhost"),
    ],
)
def test_what_names_no_store_is_refused_without_being_repeated(tmp_path, uri):
    with pytest.raises(InputError, match="--tracking-uri names no MLflow server") as refusal:
        locate(uri, tmp_path)
    assert "hunter2" not in str(refusal.value)
