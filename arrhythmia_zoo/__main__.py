"""``python -m arrhythmia_zoo``."""

from arrhythmia_zoo.cli.main import main

if __name__ == "__main__":
    main(prog_name="arrhythmia-zoo")
