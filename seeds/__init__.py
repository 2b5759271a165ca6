"""Published studies as ordinary season folders. They hold the papers' inputs, not their answers."""

from pathlib import Path


def season_folders() -> list[Path]:
    return sorted(path.parent for path in Path(__file__).parent.glob("*/season.toml"))
