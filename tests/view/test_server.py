"""Who the viewer answers, and how it starts and stops."""

import json
import signal
import socket
import subprocess
import sys
import types

import psutil
import pytest

import stratawave as sw
from stratawave.errors import InputError, ParameterError
from tests.view.asking import Client, Refused, layer, tracked


@pytest.fixture(scope="module")
def client():
    with sw.view(sw.synthetic.cube(inlines=4, crosslines=5, samples=60), browser=False) as viewer:
        yield Client(viewer)


@pytest.mark.parametrize(
    ("method", "path"), [("GET", ""), ("GET", "main.js"), ("POST", "api/inputs")]
)
def test_every_request_needs_the_token(client, method, path):
    assert client.fetch(method, client.root + path, "{}")[0] == 200
    for root in ("/", "//", "/wrong/", client.root[:-2] + "/", client.root[:-1] + "x/", "/%C3%A9/"):
        assert client.fetch(method, root + path, "{}")[0] == 403


def test_each_viewer_has_its_own_token_and_listens_on_loopback(client, serve):
    other = serve(sw.synthetic.wedge())
    assert len(other.root) > 32
    assert other.fetch("GET", client.root)[0] == 403
    own = psutil.Process().net_connections()
    assert {each.laddr.ip for each in own if each.laddr.port == other.viewer.port} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9000", 200),
        ("[::1]:9000", 200),
        ("example.org", 403),
        ("localhost.example.org:9000", 403),
        ("127.0.0.1.example.org", 403),
    ],
)
def test_a_foreign_host_is_refused_even_with_the_token(client, host, status):
    assert client.fetch("GET", client.root, Host=host)[0] == status
    assert client.fetch("POST", client.root + "api/inputs", "{}", Host=host)[0] == status


@pytest.mark.parametrize(
    "path", ["../_server.py", "..%2f_server.py", "%2e%2e/%2e%2e/model.py", "..\\_server.py", "%00"]
)
def test_paths_outside_the_assets_are_not_served(client, path):
    assert client.fetch("GET", client.root + path) == (404, b"There is no such page.")


def test_no_request_can_name_a_file(client, tmp_path):
    other = tmp_path / "other.js"
    other.write_text("private")
    assert client.fetch("GET", client.root + str(other).replace("/", "%2f"))[0] == 404
    horizon = tracked([2, 2, 100])
    for wrong in (
        layer(input=str(other)),
        layer(input=1),
        layer(input=-1),
        layer(("open", {"source": str(other)})),
        layer(("thickness", {"wavelet": str(other)}), horizon=horizon),
        layer(("along", {"start": str(other)}), horizon=horizon),
        layer(("along", {}), horizon=str(other)),
    ):
        with pytest.raises(Refused, match="400"):
            client.ask("layer", layer=wrong)


def test_absurd_requests_are_refused_before_anything_is_read(client, no_compute):
    with no_compute():
        for window in (
            [["time", 0, 10**12, 1]],
            [["inline", 0, 8000, 1], ["time", 0, 8000, 1]],
            [["time", 0, 5, 0]],
            [["time", 5, 5, 1]],
            [["time", 0.5, 5, 1]],
            "everything",
        ):
            with pytest.raises(Refused, match="400"):
                client.ask("values", layer=layer(), window=window)
        for wrong in (
            tracked(*[[1, 1, 100]] * 501),
            layer(*[("gain", {})] * 4),
            layer(("thin_beds", {"level": 10**6})),
        ):
            with pytest.raises(Refused, match="400"):
                client.ask("layer", layer=wrong)
    for body in ("not json", "[" * 50_000, "[]", b"\xff"):
        assert client.fetch("POST", client.root + "api/layer", body)[0] == 400
    announced = {"Content-Length": str(10**10)}
    assert client.fetch("POST", client.root + "api/layer", **announced)[0] == 400


def test_a_window_beyond_the_data_is_an_error(client):
    with pytest.raises(Refused, match="position along inline"):
        client.values(layer(), inline=range(4, 5), crossline=range(5), time=range(60))
    with pytest.raises(Refused, match="nothing of time"):
        client.values(layer(), inline=range(1), crossline=range(5))


def test_a_closed_viewer_frees_its_port_and_a_taken_port_is_explained(start):
    viewer = start(sw.synthetic.wedge())
    with pytest.raises(ParameterError, match="Choose another with --port"):
        sw.view(sw.synthetic.wedge(), port=viewer.port, browser=False)
    viewer.close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", viewer.port))


def test_what_cannot_be_shown_is_refused():
    with pytest.raises(ParameterError, match="nothing to view"):
        sw.view()
    with pytest.raises(InputError, match="nothing to show"):
        sw.view(sw.synthetic.cube().sel(time=slice(-9, -1)))
    with pytest.raises(InputError, match="Expected an xarray"):
        sw.view([1, 2])


def test_a_notebook_gets_a_frame_and_no_new_window(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    monkeypatch.setenv("DISPLAY", ":0")
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    with sw.view(sw.synthetic.wedge()) as viewer:
        assert f'<iframe src="{viewer.url}"' in viewer._repr_html_()
        assert viewer.url in capsys.readouterr().out
    assert not opened


def test_view_is_the_function_even_if_the_package_was_imported_first():
    code = "import stratawave.view, stratawave as sw; assert sw.view.__name__ == 'view'"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_command_serves_its_inputs_until_it_is_interrupted_and_writes_nothing(tmp_path):
    cube = sw.synthetic.cube(inlines=4, crosslines=5, samples=60)
    sw.save(cube, tmp_path / "a.sgy")
    sw.save(cube, tmp_path / "b.zarr")
    before = set(tmp_path.rglob("*"))
    inputs = [str(tmp_path / name) for name in ("a.sgy", "b.zarr")]
    flags = ["--no-browser", "--byte-order", "big", "--select", "time=40:120"]
    command = [sys.executable, "-m", "stratawave", "view", *inputs, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[-1]
            port = int(url.split("/")[2].split(":")[1])
            client = Client(types.SimpleNamespace(url=url, port=port))
            listed = client.ask("inputs")["inputs"]
            recipe = client.ask("recipe", layer=layer(("whiten", {})))
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert [each["name"] for each in listed] == ["a.sgy", "b.zarr"]
    assert all("time 21" in each["shape"] for each in listed)
    assert "byte_order" in recipe
    assert json.dumps([40, 120]) in recipe
    assert set(tmp_path.rglob("*")) == before
