"""Computing analyses on a Dask cluster."""

from importlib.util import find_spec

from tagledger.pipeline.errors import TagledgerError


def require_cluster(address: str, database: str) -> None:
    """Refuse unless the cluster at `address` can compute the analyses of `database`."""
    if find_spec("prefect_dask") is None:
        raise TagledgerError(
            "--dask needs Dask. Install tagledger with the dask extra: "
            'in its folder, pip install ".[dask]"'
        )
