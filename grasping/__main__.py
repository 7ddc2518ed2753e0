"""`python -m grasping` is the `grasping` command."""

from grasping.cli import main

if __name__ == "__main__":
    main()
