"""The names of the files in a bag's folder."""

METADATA = "metadata.yaml"
STORAGE_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


def is_bag_file(name: str) -> bool:
    return name == METADATA or name.endswith(STORAGE_SUFFIXES)
