import os
import subprocess
import sys

from tests.markdown import ROOT


def test_the_demo_warns_of_nothing_and_its_commands_run_as_shown(tmp_path):
    without_cloud_clients = (
        "import runpy, sys; sys.modules['apitools'] = sys.modules['google.cloud'] = None;"
        f"runpy.run_path({str(ROOT / 'pipelines/demo.py')!r}, run_name='__main__')"
    )
    call = {"cwd": tmp_path, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", without_cloud_clients, "a folder"], **call)
    assert (done.returncode, done.stderr) == (0, "")
    commands = done.stdout.partition("Try next:\n")[2].splitlines()
    assert len(commands) == 2
    for command in commands:
        done = subprocess.run(command, shell=True, env=os.environ | {"PATH": os.defpath}, **call)
        assert done.returncode == 0, done.stderr
