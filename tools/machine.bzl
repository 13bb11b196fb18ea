"""Debian's record of what is installed, as the file @machine//:packages.

The Python tests use the machine's compilers, modules and browser. With this as
an input, they run again when one of those is upgraded.
"""

_RECORD = "/var/lib/dpkg/status"

def _machine(repository):
    if repository.path(_RECORD).exists:
        repository.symlink(_RECORD, "packages")
    else:
        repository.file("packages", "")
    repository.file("BUILD", 'exports_files(["packages"])')

machine = repository_rule(_machine, local = True)
