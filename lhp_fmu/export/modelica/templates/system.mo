model System "The scenario, the controller and the plant, wired as in lhp-fmu run"
  extends Modelica.Icons.Example;
  $parts
equation
  $connections
  annotation(
    experiment($experiment),
    __OpenModelica_simulationFlags(s = "cvode"),
    Diagram(coordinateSystem(extent = {{-140, -40}, {170, 110}})));
end System;
