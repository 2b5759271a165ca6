"""Prefect flows around the pipeline's steps. Importing `tagledger` turned usage reporting off."""

import os

os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "120")
