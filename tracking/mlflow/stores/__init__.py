"""Two ways to write one MLflow experiment: the public client, and bulk inserts into its tables."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

from tracking.mlflow.location import Location
from tracking.mlflow.stores import database, sql
from tracking.mlflow.stores.base import Store
from tracking.mlflow.stores.bulk import BulkStore
from tracking.mlflow.stores.client import ClientStore, connect_client


def open_store(location: Location, experiment: str, cache: Path, *, bulk: bool = True) -> Store:
    """Return the fastest writer of an experiment. Without ``bulk``, that is MLflow's client.

    It may change the current folder and import MLflow, so it belongs in a process of its own.
    Raises ``BulkError`` if a database's tables are not as the bulk write needs them.
    """
    if location.file:
        os.chdir(location.file.parent)
    with ExitStack() as opened:
        if connection := sql.connect(location):
            opened.enter_context(closing(connection))
            if not database.check_revision(connection, cache):
                connect_client(location).search_experiments()  # This creates the tables.
            if bulk:
                store = BulkStore(connection, location, experiment, cache)
                opened.pop_all()
                return store
    return ClientStore(location, experiment)
