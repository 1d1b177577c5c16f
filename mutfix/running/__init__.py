"""Seeds, workers, progress, signals and stored files. Nothing here knows any genetics."""
