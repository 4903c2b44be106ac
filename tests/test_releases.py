"""What users wrote and stored with a release keeps working.

The folder `releases` of the reference data holds, for each release, a user's program with its
files, and a list of the names, arguments, flags and JSON keys that the release offered.
"""

import subprocess
import sys


def each_release(reference):
    folders = sorted(path.parent for path in reference.glob("releases/*/program.py"))
    assert folders, "the reference data hold no release"
    return folders


def run_python(*arguments, cwd):
    done = subprocess.run(
        [sys.executable, "-B", *arguments], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{arguments}\n{done.stdout}\n{done.stderr}"


def test_the_program_of_each_release_works(reference, tmp_path):
    for release in each_release(reference):
        run_python(release / "program.py", cwd=tmp_path)


def test_the_interface_of_each_release_is_kept(reference, tmp_path):
    for release in each_release(reference):
        run_python(release.parent / "surface.py", release / "surface.txt", cwd=tmp_path)
