"""One module a format. Each has `read(path, source)`, which gives a RawMesh; `source` starts each message."""
