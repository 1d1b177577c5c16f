"""``python -m mutfix``."""

from mutfix.command.main import main

if __name__ == "__main__":
    raise SystemExit(main())
