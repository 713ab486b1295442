"""Where the package's configs are, in a checkout and in an installation, and where results go."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
CHECKOUT = None if (PACKAGE / "conf").is_dir() else PACKAGE.parent
CONF = (CHECKOUT or PACKAGE) / "conf"
EXPERIMENTS = (CHECKOUT or PACKAGE) / "experiments"
REFERENCE_RESULTS = (CHECKOUT or PACKAGE) / "results" / "reference"


def results_folder() -> Path:
    """Return results/ in the working directory."""
    return Path.cwd() / "results"
