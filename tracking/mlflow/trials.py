"""A study's tuning in its folder, and its trials as MLflow shows them."""

import json
import logging
from collections.abc import Iterable

from experiments.tuning.history import Trial, Tuning
from pvcore.io.files import refuse_newer, write_atomically
from tracking.journal.folder import StudyFolder
from tracking.mlflow.records import MlflowRun, with_settings

FORMAT_VERSION = 1
_FILE = "tuning.json"


def save_tuning(folder: StudyFolder, tuning: Tuning) -> None:
    content = json.dumps({"format": FORMAT_VERSION} | tuning.to_dict())
    write_atomically(folder.path / _FILE, content.encode())


def load_tuning(folder: StudyFolder) -> Tuning | None:
    """The outcome of the study's latest finished tuning, if it has had one."""
    path = folder.path / _FILE
    if not path.is_file():
        return None
    try:
        data = json.loads(path.read_bytes())
        version = int(data["format"])
        if version <= FORMAT_VERSION:
            return Tuning.from_dict(data)
    except (ValueError, LookupError, TypeError, AttributeError):
        message = "warning: %s is damaged, and left out. `pvbench tune` writes it again."
        logging.getLogger("pvbench").warning(message, path)
        return None
    refuse_newer(path, version, FORMAT_VERSION)
    return None


def trials_experiment(study: str) -> str:
    """No study can have this name, so trials never mix with a study's runs."""
    return f"{study}/tuning"


def trial_records(
    search: str, optimizer: str, label: str, trials: Iterable[Trial]
) -> list[MlflowRun]:
    """``search`` is the name of the trials' study in Optuna."""
    return [
        MlflowRun(
            key=f"{search}:{trial.number}",
            name=f"{label}, trial {trial.number}",
            kind="trial",
            started=trial.ended - round(trial.cpu_seconds * 1000),
            ended=trial.ended,
            params=with_settings(
                {"optimizer": optimizer, "label": label, "trial": trial.number}, trial.point
            ),
            metrics={
                name: [(0, float(getattr(trial, name)))]
                for name in ("score", "cpu_seconds", "runs")
            },
            tags={"state": trial.state, "optuna_study": search},
        )
        for trial in trials
    ]
