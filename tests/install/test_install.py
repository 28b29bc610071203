"""Installs ocvc as users do, outside the checkout and without the test tools: make test-install."""

import os
import shutil
import subprocess
import sys
import venv

import pytest

from tests.markdown import ROOT, python_examples

# Nothing of the checkout may be importable.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd=None, **variables):
    done = subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that no earlier build is in it."""
    folder = tmp_path_factory.mktemp("repository")
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.stdout.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = "git", "-c", "user.name=ocvc", "-c", "user.email=ocvc@localhost", "-C", folder
    for step in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=Test"]:
        run(*git, *step)
    return folder


@pytest.fixture(scope="module")
def sources(repository, tmp_path_factory):
    built = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", built, repository)
    [wheel] = built.glob("*.whl")
    return {"wheel": wheel, "git": f"git+{repository.as_uri()}"}


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    venv.create(folder, with_pip=True)
    return folder / "bin"


# The wheel is built from the sdist, so that has been compiled too.
@pytest.mark.parametrize(("source", "has_compiler"), [("wheel", True), ("git", False)])
def test_the_command_and_the_readme_work(source, has_compiler, sources, scripts, tmp_path):
    compiler = {} if has_compiler else {"CC": "no-such-compiler"}
    run(scripts / "pip", "uninstall", "--yes", "ocvc")
    run(scripts / "pip", "install", "--no-compile", sources[source], **compiler)

    (tmp_path / "triangle.txt").write_text("a b\nb c\na c\n")
    done = run(scripts / "ocvc", "run", "triangle.txt", "--output", "triangle", cwd=tmp_path)
    assert "1.708" in done.stdout
    assert ("much slower" in done.stderr) != has_compiler
    run(scripts / "ocvc", "verify", "triangle.txt", "triangle", "--optimum", cwd=tmp_path)

    example = "\n".join(python_examples(ROOT / "README.md"))
    assert "CoverVertex(" in run(scripts / "python", "-c", example, cwd=tmp_path).stdout
    assert list(tmp_path.glob("out/**/manifest.json"))
