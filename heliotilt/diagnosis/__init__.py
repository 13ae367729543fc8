"""What an array's own measurements say of its angles, mirrors and lines.

An angle is fitted within ±15° to the latest 48 sunny readings that show an edge. Each reading's brightness
and depth of step, and each channel's gain, are left free. Its ± reaches to where the angle is ruled out.

A reflectance is fitted to up to 400 sunny readings, back to the last wash. Each reading's sun and haze, the
gains, the albedo and the ring round the sun are left free. Its ± is one standard deviation.
"""
