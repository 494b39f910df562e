"""One run: a model as flat tables, and the compiled event loop that reads them."""
