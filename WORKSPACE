# For Debian's Bazel 4. A current Bazel reads MODULE.bazel instead.
workspace(name = "mallockit")

load("//third_party:stand_ins.bzl", "stand_ins")
load("//tools:machine.bzl", "machine")

stand_ins()

machine(name = "machine")

register_toolchains("//tools:system_python")
