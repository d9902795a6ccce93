import os

import pytest


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # These tests save thousands of times.
    return tmp_path / "run.json"
