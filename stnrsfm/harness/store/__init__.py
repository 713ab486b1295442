"""MLflow: writing, finding and loading runs."""
