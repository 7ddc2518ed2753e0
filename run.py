"""`python run.py …` is the `grasping` command, for use in a checkout."""

from grasping.cli import run

if __name__ == "__main__":
    run()
