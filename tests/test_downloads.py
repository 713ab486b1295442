import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from stnrsfm.datasets import files
from stnrsfm.errors import InputError, MissingDataError

CONTENT = b"three dimensions"


@pytest.fixture
def server(tmp_path, monkeypatch):
    served = tmp_path / "served/owner/repo/abc/in repo.mat"
    served.parent.mkdir(parents=True)
    served.write_bytes(CONTENT)
    entry = files.PublishedFile("set/a.mat", "owner/repo", "abc", "in repo.mat", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(files, "published_files", lambda: {"set/a.mat": entry})
    monkeypatch.setattr(files, "cache_folder", lambda: tmp_path / "cache")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("STNRSFM_MIRROR", f"http://127.0.0.1:{http.server_port}")
        monkeypatch.setenv("STNRSFM_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        http.served = served
        yield http
        http.shutdown()


def test_a_file_is_downloaded_once_with_a_progress_bar(server, tmp_path, capsys):
    assert files.fetch("set/a.mat") == tmp_path / "data/set/a.mat"
    assert "100%" in capsys.readouterr().err
    server.served.unlink()
    assert files.fetch("set/a.mat").read_bytes() == CONTENT


def test_a_corrupt_download_is_not_kept(server, tmp_path):
    server.served.write_bytes(b"something else")
    with pytest.raises(MissingDataError, match="wrong checksum"):
        files.fetch("set/a.mat")
    assert not list((tmp_path / "data/set").iterdir())


def test_offline_message_names_file_address_and_folder(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(MissingDataError) as caught:
        files.fetch("set/a.mat")
    for part in ("set/a.mat", "/owner/repo/abc/in%20repo.mat", str(tmp_path / "data/set")):
        assert part in str(caught.value)


def test_a_different_local_file_is_refused_and_kept(server, tmp_path):
    files.fetch("set/a.mat").write_bytes(b"mine")
    with pytest.raises(InputError, match="differs"):
        files.fetch("set/a.mat")
    assert (tmp_path / "data/set/a.mat").read_bytes() == b"mine"


def test_a_read_only_data_folder_is_completed_from_the_cache(server, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_writable", lambda folder: False)  # permissions do not bind root
    assert files.fetch("set/a.mat") == tmp_path / "cache/set/a.mat"


def test_many_files_are_downloaded_side_by_side(server, tmp_path, monkeypatch):
    entry = files.published_files()["set/a.mat"]
    names = [f"new/{index}.json" for index in range(2 * files.PARALLEL_DOWNLOADS)]
    monkeypatch.setattr(files, "published_files", lambda: {name: replace(entry, file=name) for name in names})
    together, retrieve = threading.Barrier(2, timeout=30), files.pooch.retrieve

    def in_twos(*arguments, **options):
        together.wait()
        return retrieve(*arguments, **options)

    monkeypatch.setattr(files.pooch, "retrieve", in_twos)
    assert files.fetch_all(names) == [tmp_path / "data" / name for name in names]
    assert {path.read_bytes() for path in (tmp_path / "data/new").iterdir()} == {CONTENT}
