"""C++ programs, and their sources, as data for Python code."""

_SourcesInfo = provider("A target's sources and its dependencies'.", fields = ["files"])

def _collect(_target, ctx):
    own, inherited = [], []
    for name in ("srcs", "hdrs", "textual_hdrs"):
        own += [file for file in getattr(ctx.rule.files, name, []) if file.is_source]
    for name in ("srcs", "deps"):
        targets = getattr(ctx.rule.attr, name, [])
        inherited += [each[_SourcesInfo].files for each in targets if _SourcesInfo in each]
    return [_SourcesInfo(files = depset(own, transitive = inherited))]

_sources = aspect(_collect, attr_aspects = ["srcs", "deps"])

def _cc_sources(ctx):
    files = ctx.attr.programs[_SourcesInfo].files
    return [DefaultInfo(files = files, runfiles = ctx.runfiles(transitive_files = files))]

cc_sources = rule(
    _cc_sources,
    doc = "The programs' source files, found by following their dependencies.",
    attrs = {"programs": attr.label(aspects = [_sources])},
)

def _program_folder(ctx):
    links = []
    for program in ctx.files.programs:
        links.append(ctx.actions.declare_file(ctx.label.name + "/" + program.basename))
        ctx.actions.symlink(output = links[-1], target_file = program)
    return [DefaultInfo(files = depset(links), runfiles = ctx.runfiles(links))]

program_folder = rule(
    _program_folder,
    doc = "The programs, in a folder where none hides a source folder of its name.",
    attrs = {"programs": attr.label()},
)
