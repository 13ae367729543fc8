"""The set-up and planning pages: forms over the site file, and the library's answers beside them."""
