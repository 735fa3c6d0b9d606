"""Runs the code of the manual's page, as one script."""

import pathlib
import re
import subprocess
import sys
import unittest


class Manual(unittest.TestCase):
    def test_code_runs(self):
        page = pathlib.Path(__file__).with_name("python.md").read_text()
        blocks = re.findall(r"```python\n(.*?)```", page, re.S)
        self.assertGreater(len(blocks), 2)
        pathlib.Path("script.py").write_text("\n".join(blocks))
        subprocess.run([sys.executable, "script.py"], check=True)
