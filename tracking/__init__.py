"""Where results go: the Parquet journal, and MLflow as a view of it."""
