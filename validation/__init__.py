"""The five published studies beside heliotilt's own results: what writes docs/validation.md."""
