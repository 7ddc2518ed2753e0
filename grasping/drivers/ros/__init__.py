"""ROS 1 and ROS 2, through rosbridge and from bags. No part of ROS has to be installed."""
