"""One reader for each format of mesh file, and the modules that the readers share.

A reader has `read(path, source)`, which returns a RawMesh. `source` names the file at the start of each message.
"""
