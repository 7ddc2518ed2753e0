"""What a robot is: a profile, a URDF, and the protocols that its driver fulfils."""
