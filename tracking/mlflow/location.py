"""Which MLflow store is meant, and how to name it without giving its password away."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote, unquote, unquote_plus

import platformdirs

from pvcore.errors import InputError

# Set before MLflow is imported, in every process: it would otherwise report to its makers.
QUIET_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
}

_SQLITE = "sqlite:///"
_LONGEST_SQLITE_PATH = 480  # [bytes] SQLite opens up to 512, with its journal's suffix.
_LONGEST_ARTIFACT_ROOT = 150  # MLflow's column holds 200 characters, with the run's own 43.
_LONGEST_CAUSE = 400  # [characters] A proxy may answer with a whole web page.
_DATABASES = ("postgresql", "mysql", "mssql")
_SECRET_NAME = r"(?:pass(?:word|wd)?|pwd|token|secret)"
# People paste a secret as it is, so its value ends only where the next option begins.
_SECRET_OPTION = re.compile(rf"(?is)({_SECRET_NAME}(?:=|%3D))(.+?)(?=[&;]\w+=|\Z)")
_ADDRESS = re.compile(r"(?s)(?:\[[^]@]*\]|[^:/?@]*)(?::\d*)?(?:/[^?@]*)?(?:\?(?P<options>.*))?")
# Only an option that holds a login may have an @. Any other is taken for a part of a password.
_OPTION = re.compile(rf"(?is)[^@]*|(?:user(?:name)?|uid)=[^/:]*|\w*{_SECRET_NAME}=.*")
_REFUSED = (
    "it refuses the login, or this user may not write there. Set MLFLOW_TRACKING_USERNAME and "
    "MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN"
)
_FORMS = "Give sqlite:///FILE, http(s)://HOST:PORT or postgresql://USER:PASSWORD@HOST/DATABASE."


@dataclass(frozen=True)
class Location:
    """An MLflow store. ``str`` and ``repr`` never show a password."""

    uri: str = field(repr=False)  # For SQLite it is relative to the folder of ``file``.
    workdir: Path
    file: Path | None = None  # The SQLite database.
    is_default: bool = False

    def __str__(self) -> str:
        if self.file:
            return str(self.file)
        before, secret, after = _split_at_secret(self.uri) or (self.uri, "", "")
        return _SECRET_OPTION.sub(r"\1***", before + "***" * bool(secret) + after)

    @property
    def without_login(self) -> str:
        """A server's address, for a browser."""
        return re.sub(r"//[^/]*@", "//", str(self), count=1)

    @property
    def is_database(self) -> bool:
        return self.uri.startswith(("sqlite", *_DATABASES))

    def redact(self, text: str) -> str:
        """A library's message without the password, however that was quoted."""
        secrets = [found[2] for found in _SECRET_OPTION.finditer(self.uri)]
        secrets += (_split_at_secret(self.uri) or ())[1:2]
        for secret in filter(None, secrets):
            plain = unquote(secret)
            for form in (secret, plain, unquote_plus(secret), quote(plain, safe=" +")):
                text = text.replace(form, "***")
        return text

    def explain(self, error: BaseException) -> str:
        """One line, from the innermost error that tells: HTTP libraries wrap theirs four deep."""
        if getattr(error, "get_http_status_code", int)() in (401, 403):
            return _REFUSED
        inner: BaseException | None = error
        while inner:
            if isinstance(inner, OSError) or type(inner).__module__.startswith("psycopg"):
                error = inner
            wrapped = (part for part in inner.args if isinstance(part, BaseException))
            inner = inner.__cause__ or inner.__context__ or next(wrapped, None)
        text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        place = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
        return self.redact(place + text).splitlines()[0].rstrip(".")[:_LONGEST_CAUSE]

    def artifact_root(self, experiment: str) -> str | None:
        """Where a new experiment's artifacts go. A server decides that itself."""
        if not self.is_database:
            return None
        if self.file:
            return (self.file.parent / "mlartifacts" / experiment).as_uri()
        root = self.workdir / "mlartifacts" / experiment
        if len(root.as_uri()) > _LONGEST_ARTIFACT_ROOT:
            root = _short_folder(root)
        return root.as_uri()


def locate(tracking_uri: str | None, workdir: Path | str) -> Location:
    """The store at ``tracking_uri``, else at MLFLOW_TRACKING_URI, else in the work folder."""
    workdir = Path(workdir).resolve()
    uri = (tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or "").strip()
    if not uri:
        return _sqlite(database_file(workdir, "mlflow.db"), workdir, is_default=True)
    scheme, separator, rest = uri.partition("://")
    scheme = scheme.lower()
    if separator and scheme.startswith("sqlite") and rest.startswith("/"):
        return _sqlite(_sqlite_file(rest[1:]), workdir)
    if not separator and uri.endswith((".db", ".sqlite", ".sqlite3")) and ":" not in uri[2:]:
        return _sqlite(Path(uri), workdir)
    if uri.startswith(("databricks", "arn:")):
        return Location(uri, workdir)
    if scheme in ("postgres", "postgresql"):
        scheme = _postgres_scheme()
    parts = _split_at_secret(f"{scheme}://{rest}")
    if not (rest and parts and re.fullmatch(r"(?!file|sqlite)[\w+.-]+", scheme)):
        origin = "--tracking-uri" if tracking_uri else "MLFLOW_TRACKING_URI"
        raise InputError(f"{origin} names no MLflow server or database. {_FORMS}")
    before, secret, after = parts
    return Location(before + quote(unquote(secret), safe="") + after, workdir)


def database_file(folder: Path, name: str) -> Path:
    """The file ``name`` in an absolute ``folder``, unless SQLite could not open so long a path."""
    too_long = len(os.fsencode(folder / name)) > _LONGEST_SQLITE_PATH
    return (_short_folder(folder) if too_long else folder) / name


def _split_at_secret(uri: str) -> tuple[str, str, str] | None:
    """The text before a login's password or token, that secret, and the rest. None if malformed.

    A pasted secret may hold any character, so it ends at the first @ that an address follows.
    """
    scheme, separator, rest = uri.partition("://")
    for start in (0, *(at.end() for at in re.finditer("@", rest))):
        found = _ADDRESS.fullmatch(rest, start)
        if found and all(map(_OPTION.fullmatch, re.split(r"&(?=\w+=)", found["options"] or ""))):
            break
    else:
        return None
    user, colon, secret = rest[:start].removesuffix("@").partition(":")
    if not colon and scheme in ("http", "https"):  # A token stands alone.
        user, secret = "", user
    # SQLAlchemy would take an @ among the options for the end of a login.
    address = "@" * bool(start) + found[0].replace("@", "%40")
    return scheme + separator + user + colon, secret, address


def _sqlite_file(text: str) -> Path:
    """The file of a URI, taken as typed unless only its unquoted form can be meant."""
    typed, unquoted = Path(text), Path(unquote(re.sub(r"\?\w+=[^/]*$", "", text)))
    return typed if typed.parent != unquoted.parent and typed.parent.is_dir() else unquoted


def _sqlite(file: Path, workdir: Path, *, is_default: bool = False) -> Location:
    if file.name == ":memory:" or file.expanduser().is_dir():
        raise InputError(f"{file} is not a file in which MLflow's runs could be kept. {_FORMS}")
    file = file.expanduser().resolve()
    # Relative, because versions of SQLAlchemy disagree on what % and ? in a path mean.
    return Location(_SQLITE + quote(file.name, safe=" "), workdir, file, is_default)


def _postgres_scheme() -> str:
    """With the driver that is installed, since SQLAlchemy's default depends on its version."""
    for driver in ("psycopg2", "psycopg"):
        if find_spec(driver):
            return f"postgresql+{driver}"
    raise InputError("PostgreSQL needs a driver. Install it with: pip install psycopg2-binary")


def _short_folder(path: Path) -> Path:
    """A stand-in for a folder whose path is too long."""
    return platformdirs.user_data_path("pvbench") / hashlib.sha256(bytes(path)).hexdigest()[:16]
