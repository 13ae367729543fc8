"""One reader for each format. Each turns text into a `Record` and knows nothing of the site."""
