import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks jobs")

# Each call is a job's script: it submits its job, or else starts a server and does it.
SCRIPT = """
import os, sys, time
from icualarms.pipeline import forkserver

done = []

def run(action):
    done.append(action)
    print(importer, done, flush=True)
    if action == "raise":
        raise ValueError("the job's own fault")
    if action == "die":
        os.kill(os.getpid(), 9)
    if action == "wait":
        time.sleep(600)
    return 3

address, job = forkserver.address_for("kind"), {"action": sys.argv[1]}
if (status := forkserver.submit(address, job)) is None:
    importer = sys.argv[1]
    forkserver.start_server(address, run)
    status = run(**job)
sys.exit(status)
"""


@pytest.fixture
def start(tmp_path_factory):
    folder = tmp_path_factory.mktemp("w")
    options = {"env": os.environ | {"ICUALARMS_FORKSERVERS": str(folder)}, "text": True}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    yield lambda action: subprocess.Popen(
        [sys.executable, "-c", SCRIPT, action], **options, **pipes
    )
    for address in folder.iterdir():
        address.unlink()


def finish(job):
    return job.communicate(timeout=60)[0], job.returncode


def test_later_jobs_reuse_the_imports_and_nothing_else(start):
    for action in ("first", "second", "third"):
        assert finish(start(action)) == (f"first ['{action}']\n", 3)


@pytest.mark.parametrize(("action", "said"), [("raise", "own fault"), ("die", "was killed")])
def test_a_failure_reaches_the_caller_and_spares_the_next_job(start, action, said):
    finish(start("first"))
    output, status = finish(start(action))
    assert said in output
    assert status == 1
    assert finish(start("next")) == ("first ['next']\n", 3)


def test_a_forked_job_ends_with_its_caller(start):
    finish(start("first"))
    job = start("wait")
    job.stdout.readline()
    job.kill()
    # The output ends only when the forked process has let go of it too.
    assert finish(job) == ("", -signal.SIGKILL)
