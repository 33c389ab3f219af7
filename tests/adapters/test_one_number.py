"""In every language, a worker can give one objective as a bare number."""

import sys

import pytest

from asktell_mm import Optimizer, remote
from tests.adapters.peers import Process
from tests.adapters.serving import serve
from tests.adapters.toolchains import ADAPTERS, has_library, make, node, output_of
from tests.support import PATIENCE

CLIENT = (ADAPTERS / "node" / "worker.js").as_uri()
PYTHON = """
import sys
from asktell_mm import remote
remote.work(sys.argv[1], lambda x: 2 * x[0])
"""
WIRE = """
import sys
from asktell_mm.remote.worker import Link
link = Link(sys.argv[1], None, 60)
reply = link.request("ready")
while reply["type"] != "stop":
    if reply["type"] == "trial":
        reply = link.request("result", ticket=reply["ticket"], values=2 * reply["x"][0])
    else:
        reply = link.request("ready")
link.close()
"""
NODE = """
const { work } = await import(process.argv[1]);
await work(process.argv[2], ([x]) => 2 * x);
"""
FORTRAN = """
program double
  use asktell
  type(asktell_worker) :: worker
  type(asktell_trial) :: trial
  character(100) :: address
  call get_command_argument(1, address)
  call worker%open(address)
  do while (worker%next(trial))
    call worker%tell(2 * trial%x(1))
  end do
  call worker%close()
end program
"""


def fortran(folder):
    make(folder, "fortran", compiler="gfortran")
    (folder / "double.f90").write_text(FORTRAN)
    msgpack = "msgpack-c" if has_library("msgpack-c") else "msgpack"
    libraries = output_of("pkg-config", "--libs", "libzmq", msgpack).split()
    output_of("gfortran", "double.f90", "libasktell_fortran.a", *libraries, cwd=folder)
    return [folder / "a.out"]


WORKERS = {
    "python": lambda _: [sys.executable, "-c", PYTHON],
    "wire": lambda _: [sys.executable, "-c", WIRE],
    "node": lambda _: node("--input-type=module", "-e", NODE, CLIENT),
    "fortran and c": fortran,
}


@pytest.mark.parametrize("kind", WORKERS)
def test_a_bare_number(kind, tmp_path):
    command, server = WORKERS[kind](tmp_path), remote.Server("tcp://127.0.0.1:*")
    with Process([*command, server.address]) as worker:
        optimizer = Optimizer([(0, 1)], ["cost"], outputs=["heat"], budget=4)
        history = serve(optimizer, server, tmp_path).result(PATIENCE)
        assert worker.ending() == (0, "")
    assert [row.values for row in history] == [{"cost": 2 * row.params["x0"]} for row in history]
