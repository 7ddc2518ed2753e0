"""`python run.py …` is the `grasping` command, for use in a checkout."""

from grasping.cli import main

if __name__ == "__main__":
    main()
