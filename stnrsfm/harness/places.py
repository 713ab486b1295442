"""Where the configs are and where results go, in a checkout and in an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
CHECKOUT = None if (PACKAGE / "conf").is_dir() else PACKAGE.parent
CONF = (CHECKOUT or PACKAGE) / "conf"
EXPERIMENTS = (CHECKOUT or PACKAGE) / "experiments"


def results_folder() -> Path:
    """results/ of the checkout, or of the working directory when the package is installed."""
    return (CHECKOUT or Path.cwd()) / "results"


def shown(path: Path) -> str:
    """A path as short as it can be made from the working directory."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
