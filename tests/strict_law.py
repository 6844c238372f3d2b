"""A controller FMU in C that shares nothing with ours. It comes as sources alone."""

import re
import zipfile
from pathlib import Path

import fmpy
from support import ROOT


def c_controller(folder, units=False, fixed_step=False, interface="CoSimulation", period=None, both=False):
    kelvin, watt = (' unit="degC"', ' unit="mW"') if units else ("", "")
    fixed = 'causality="parameter" variability="fixed"'
    start = 27 if units else 300.15
    variables = [
        ("T_cc", 0, 'causality="input"', f'<Real start="{start}"{kelvin}/>'),
        ("T_set", 1, 'causality="input"', f'<Real start="{start}"{kelvin}/>'),
        ("Q_cc", 2, 'causality="output"', f"<Real{watt}/>"),
        ("Kp", 3, fixed, '<Real start="5"/>'),
        ("fault_time", 4, fixed, '<Real start="7"/>'),
        ("bias", 5, 'causality="input"', '<Real start="0"/>'),
        ("x", 6, 'initial="exact"', '<Real start="0"/>'),
        ("der(x)", 7, "", '<Real derivative="7"/>'),
        ("offset", 0, fixed, '<Integer start="4"/>'),
        ("fault", 1, fixed, '<Enumeration declaredType="Fault" start="1"/>'),
        ("enabled", 2, 'causality="input" variability="discrete"', '<Boolean start="true"/>'),
        ("agent", 0, fixed, '<String start=""/>'),
    ]
    listing = "".join(
        f'<ScalarVariable name="{n}" valueReference="{r}" {a}>{t}</ScalarVariable>' for n, r, a, t in variables
    )
    items = "".join(
        f'<Item name="{n}" value="{v}"/>' for v, n in enumerate(["none", "abort", "segfault", "hang", "error"], 1)
    )
    varying = f'canHandleVariableCommunicationStepSize="{str(not fixed_step).lower()}"' * (interface == "CoSimulation")
    files = '<SourceFiles><File name="law.c"/></SourceFiles>'
    exchange = f'<ModelExchange modelIdentifier="Strict">{files}</ModelExchange>' * both
    experiment = f'<DefaultExperiment stepSize="{period}"/>' * bool(period)
    xml = f"""<fmiModelDescription fmiVersion="2.0" modelName="Strict" guid="strict" numberOfEventIndicators="0">
      {exchange}<{interface} modelIdentifier="Strict" {varying}>{files}</{interface}>
      <UnitDefinitions><Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
        <Unit name="mW"><BaseUnit kg="1" m="2" s="-3" factor="0.001"/></Unit></UnitDefinitions>
      <TypeDefinitions><SimpleType name="Fault"><Enumeration>{items}</Enumeration></SimpleType></TypeDefinitions>
      {experiment}
      <ModelVariables>{listing}</ModelVariables>
      <ModelStructure><Outputs><Unknown index="3"/></Outputs><Derivatives><Unknown index="8"/></Derivatives>
        <InitialUnknowns><Unknown index="3"/><Unknown index="8"/></InitialUnknowns></ModelStructure>
    </fmiModelDescription>"""
    source = (
        f"#define ZERO {273.15 * units}\n#define SCALE {1000 if units else 1}\n#define FIXED_STEP {int(fixed_step)}\n"
    )
    source += (ROOT / "tests" / "data" / "strict_law.c").read_text()
    # Hosts ask for every function of the standard.
    header = (Path(fmpy.__file__).parent / "c-code" / "fmi2FunctionTypes.h").read_text()
    for name, arguments in re.findall(r"typedef fmi2Status +(fmi2\w+)TYPE *\(([^;]*)\);", header):
        source += "" if f" {name}(" in source else f"fmi2Status {name}({arguments}) {{ return fmi2Error; }}\n"
    with zipfile.ZipFile(folder / "Strict.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", xml)
        archive.writestr("sources/law.c", source)
    return folder / "Strict.fmu"
