"""A machine with a cache of its own, on which new processes run one tiny kernel."""

import json
import os
import subprocess
import sys
from pathlib import Path

MODULE = """
from bitstream.native.jit import kernel
from bitstream.native.lanes import item

@kernel
def pick(values, at):
    return item(values, at) + {offset}
"""
PROGRAM = """
import json, sys, numpy
from bitstream.native import compile_notice
{before}
from picking import pick
print(json.dumps([pick(numpy.arange(4), {at}), compile_notice.count, "numba" in sys.modules]))
"""
COMPILED, LOADED = [12, 1, True], [12, 0, False]


class Machine:
    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "cache" / "sparsecodec"
        self.project = Path(__file__).parents[3]
        self.install(10)

    def install(self, offset):
        (self.folder / "picking.py").write_text(MODULE.format(offset=offset))

    def entries(self):
        return list(self.cache.glob("pick-*"))

    def start(self, before="", at=2, **variables):
        paths = os.pathsep.join([str(self.folder), str(self.project)])
        environment = {
            **os.environ,
            "NUMBA_CACHE_DIR": "",
            "XDG_CACHE_HOME": str(self.cache.parent),
            "PYTHONPATH": paths,
            **variables,
        }
        command = [sys.executable, "-B", "-c", PROGRAM.format(before=before, at=at)]
        return subprocess.Popen(
            command,
            env=environment,
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments, **variables):
        output, self.said = self.start(*arguments, **variables).communicate(timeout=300)
        return json.loads(output or "null")
