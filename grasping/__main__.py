"""`python -m grasping` is the `grasping` command."""

from grasping.cli import run

if __name__ == "__main__":
    run()
