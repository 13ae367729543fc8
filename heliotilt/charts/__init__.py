"""Pictures and reports. The daemon never imports them: matplotlib is large."""
