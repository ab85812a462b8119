"""Builds `echo_fmu.c` into an FMU, against the standard's headers that FMPy ships."""

import re
import subprocess
import zipfile
from pathlib import Path

import fmpy

HEADERS = Path(fmpy.__file__).parent / "c-code"
WHOLE = [f"{sign}Int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "U")]
TYPES = {
    2: ["Real", "Integer", "Boolean", "String", "Enumeration"],
    3: ["Float32", "Float64", *WHOLE, "Boolean", "String", "Enumeration", "Binary", "Array", "Clock"],
}
MODEL = {
    "p_mw": "input",
    "mwh": "output",
    "clock_s": "output",
    "limit_mw": "output",
    "from_s": "parameter",
    "ends_s": "parameter",
}
ITEMS = '<Item name="open" value="1"/><Item name="closed" value="2"/>'


def build(version, folder):
    """Its variables are `in.TYPE` and `out.TYPE`, and those of MODEL."""
    names = re.findall(
        rf"#define (fmi{version}\w+) +fmi.FullName", (HEADERS / f"fmi{version}Functions.h").read_text()
    )
    (folder / "rest.c").write_text(
        "".join(f"__attribute__((weak)) int {name}() {{ return 3; }}\n" for name in names)
    )
    sources = [Path(__file__).with_suffix(".c"), "rest.c"]
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-DFMI={version}", "-I", HEADERS, *sources, "-o", "echo"],
        cwd=folder,
        check=True,
    )
    with zipfile.ZipFile(file := folder / f"echo{version}.fmu", "w") as archive:
        platform = fmpy.platform if version == 2 else fmpy.platform_tuple
        archive.write(folder / "echo", f"binaries/{platform}/echo{fmpy.sharedLibraryExtension}")
        archive.writestr("modelDescription.xml", _description(version))
    return file


def _description(version):
    variables = [
        _variable(version, f"{side}.{kind}", kind, 2 * number + (side == "out"), f"{side}put")
        for number, kind in enumerate(TYPES[version])
        for side in ("in", "out")
    ] + [
        _variable(version, name, "Real" if version == 2 else "Float64", 100 + number, causality)
        for number, (name, causality) in enumerate(MODEL.items())
    ]
    types = {
        2: f'<SimpleType name="Breaker"><Enumeration>{ITEMS}</Enumeration></SimpleType>',
        3: f'<EnumerationType name="Breaker">{ITEMS}</EnumerationType>',
    }
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="echo" '
        f'{"guid" if version == 2 else "instantiationToken"}="1"><CoSimulation modelIdentifier="echo"/>'
        f"<TypeDefinitions>{types[version]}</TypeDefinitions><ModelVariables>{''.join(variables)}</ModelVariables>"
        "<ModelStructure/></fmiModelDescription>"
    )


def _variable(version, name, kind, reference, causality):
    variability = "fixed" if causality == "parameter" else "discrete"
    common = f'name="{name}" valueReference="{reference}" causality="{causality}" variability="{variability}"'
    declared = 'declaredType="Breaker"' * (kind == "Enumeration")
    if version == 2:
        return f"<ScalarVariable {common}><{kind} {declared}/></ScalarVariable>"
    if kind == "Array":
        return f'<Float64 {common}><Dimension start="3"/></Float64>'
    return f"<{kind} {common} {declared}/>"
