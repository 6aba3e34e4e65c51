"""Two ways to write one MLflow experiment: the public client, and bulk inserts into SQLite."""

import os
from pathlib import Path

from tracking.mlflow.location import Location
from tracking.mlflow.stores import bulk, database
from tracking.mlflow.stores.base import Experiment, Store


def open_store(location: Location, experiment: Experiment, cache: Path) -> Store:
    """The fastest safe writer of ``experiment``, which is created or restored as needed.

    It may change the current folder and import MLflow, so it belongs in a process of its own.
    """
    if location.file:
        database.create_if_absent(location.file, cache)
        if database.has_tested_schema(location.file):
            return bulk.BulkStore(location, experiment)
        os.chdir(location.file.parent)
    from tracking.mlflow.stores.client import ClientStore

    return ClientStore(location, experiment)
