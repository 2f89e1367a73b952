from tests.store.databases import cluster, url

__all__ = ["cluster", "url"]
