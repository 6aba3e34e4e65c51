"""A study's tuning in its folder, and its trials as MLflow shows them."""

import json
import logging
from collections.abc import Iterable
from dataclasses import replace

from experiments.plan.plan import Plan
from experiments.tuning.history import History, Trial, Tuning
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


def current_tuning(folder: StudyFolder, plan: Plan) -> Tuning | None:
    """Return the study's tuning with only the searches whose outcome ``plan`` still has."""
    if (tuning := load_tuning(folder)) is None:
        return None
    titles = {c.title for c in plan.configurations}
    return replace(tuning, histories=[h for h in tuning.histories if h.tuned_label in titles])


def trials_experiment(study: str) -> str:
    """No study can have this name, so trials never mix with a study's runs."""
    return f"{study}/tuning"


def trial_records(
    search: str, optimizer: str, label: str, trials: Iterable[Trial]
) -> list[MlflowRun]:
    """Return the records of trials. ``search`` is the name of their study in Optuna."""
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
            tags={"state": trial.state, "best": "no", "optuna_study": search},
        ).with_revision()
        for trial in trials
    ]


def history_records(history: History) -> list[MlflowRun]:
    """Return the records of a finished search, with its best trial marked."""
    records = trial_records(history.name, history.optimizer, history.label, history.trials)
    best = records[history.best]
    # Among equal scores, MLflow lists first the run that started last.
    later = max(record.started for record in records) + 1 - best.started
    records[history.best] = replace(
        best,
        name=f"{best.name} [best]",
        tags={**best.tags, "best": "yes"},
        started=best.started + later,
        ended=best.ended + later,
    ).with_revision()
    return records
