site_name: grasping
site_dir: build/site
strict: true
use_directory_urls: false  # so that it opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # which would be loaded from the internet
extra_css: [tables.css]
hooks: [scripts/site_pages.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - How to:
      - Set up your own robot: own-robot.md
      - Set up an SO-101: so101.md
      - Use it from ROS 2: ros2.md
      - Work without tags: hand-eye.md
      - Work with a webcam: colour.md
      - Clear clutter: clutter.md
      - Ask for objects by name: names.md
      - Choose a detector: detectors.md
      - Write a tree: trees.md
      - Find why a run failed: recordings.md
      - Run benchmarks: suites.md
      - Add your own parts: seams.md
      - Grasp with Pepper: pepper.md
      - Grasp with the WAM: wam.md
      - Write a task on the image: tasks.md
      - Draw a task in the editor: editor.md
      - Teach a motion: demonstrations.md
      - Learn an arm's dynamics: dynamics.md
      - Track a known object: tracking.md
  - Reference:
      - Commands and the Python API: commands.md
      - Every flag: flags.md
      - Every leaf: nodes.md
      - Every file key: keys.md
      - Every reason: reasons.md
      - Files: formats.md
      - Profiles: profiles.md
      - Drivers: drivers.md
      - Simulator: simulator.md
      - Camera effects: camera-effects.md
  - Architecture: architecture.md
  - Benchmarks: benchmarks.md
  - Limits: limits.md
