"""The renderer that goes with PyBullet's physics. It draws what PyBullet's own EGL plugin draws, several times faster.

That plugin fills a shadow map of 20 m and 16 megapixels for each frame, and takes 300 MB.
"""
