"""A real notebook works, and neither an interrupt nor the caller's death leaves a process."""

import asyncio
import os
import pathlib
import subprocess
import sys
import time
import unittest

import nbformat
import psutil
from nbclient import NotebookClient

DEFINE = """
import pathlib, gymnasium, riskgym
PRIZE = 2.0

class Guess(gymnasium.Env):
    observation_space = action_space = gymnasium.spaces.Discrete(2)

    def __init__(self, sign=None):
        self.sign, self.episodes = sign, 0

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.episodes += 1
        if self.sign and self.episodes == 200:
            pathlib.Path(self.sign).touch()
        self.cue = int(self.np_random.integers(2))
        return self.cue, {}

    def step(self, action):
        return self.cue, PRIZE * (action == self.cue), True, False, {}
"""
USE = """
run = riskgym.train(Guess, measure="cvar:0.5", episodes=2000, eval_episodes=100, workers=1)
assert [run.policy.act(cue) for cue in (0, 1)] == [0, 1]
run.policy.close()
result = riskgym.evaluate(lambda: Guess(), [lambda cue: cue, run.policy], episodes=100,
                          measure="mean", workers=1)
assert result.value == PRIZE
result
"""
FAIL = "riskgym.evaluate('houseprice', lambda cue: [][PRIZE > 0], workers=1)"
ENDLESS = "riskgym.train(lambda: Guess({!r}), 'mean', time='1h', workers=1)"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Stopping(unittest.TestCase):
    def workers(self, pid, sign):
        wait_until(pathlib.Path(sign).exists)
        started = psutil.Process(pid).children(recursive=True)
        self.assertGreaterEqual(len(started), 2)  # the command, and the environment's Python
        return started

    def test_notebook(self):
        sources = [DEFINE, USE, FAIL, ENDLESS.format("begun"), "riskgym.risk([1, 3], 'mean').value"]
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
        os.environ.update(IPYTHONDIR=os.path.abspath("ipython"), JUPYTER_PATH=os.getcwd())
        os.environ["JUPYTER_DATA_DIR"] = os.path.abspath("jupyter")
        client = NotebookClient(notebook, allow_errors=True, kernel_name="python3", timeout=180)

        async def run():
            async with client.async_setup_kernel():
                for i, cell in enumerate(notebook.cells):
                    running = asyncio.ensure_future(client.async_execute_cell(cell, i))
                    if "begun" in cell.source:
                        pid = client.km.provisioner.pid
                        started = await asyncio.to_thread(self.workers, pid, "begun")
                        await asyncio.to_thread(wait_until, lambda c=cell: "%" in str(c.outputs))
                        await client.km.interrupt_kernel()
                        await running
                        self.assertEqual(list(filter(alive, started)), [])
                    await running

        asyncio.run(run())
        _, used, failed, interrupted, after = (cell.outputs for cell in notebook.cells)
        self.assertIn("<td>lambda</td>", used[-1].get("data", {}).get("text/html", ""), used)
        self.assertIn("[][PRIZE > 0]", failed[-1].evalue)
        self.assertEqual(interrupted[-1].ename, "KeyboardInterrupt")
        self.assertEqual(after[-1].data["text/plain"], "2.0")

    def test_killed_caller(self):
        os.mkdir("left")  # a killed process cannot remove its temporary folder
        command = [sys.executable, "-c", DEFINE + ENDLESS.format("running")]
        with subprocess.Popen(command, env={**os.environ, "TMPDIR": "left"}) as caller:
            try:
                started = self.workers(caller.pid, "running")
            finally:
                caller.kill()
        wait_until(lambda: not any(map(alive, started)))
