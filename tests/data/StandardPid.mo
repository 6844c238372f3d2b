model StandardPid "A controller as a user would draw it from the standard library's blocks"
  type Mode = enumeration(Off, Half, Full);
  parameter Integer heaters = 1;
  parameter Boolean boost = false;
  parameter Mode mode = Mode.Full;
  Modelica.Blocks.Interfaces.RealInput T_set(start = 300.15), T_cc(start = 300.15);
  Modelica.Blocks.Interfaces.RealOutput Q_cc;
  Modelica.Blocks.Interfaces.BooleanOutput cold = T_cc < T_set - 1;
  Modelica.Blocks.Continuous.LimPID pid(controllerType = Modelica.Blocks.Types.SimpleController.PI, k = 8, Ti = 20, yMax = 10, yMin = 0);
equation
  pid.u_s = T_set;
  pid.u_m = T_cc;
  Q_cc = pid.y + 0.3*heaters + (if boost then 0.5 else 0) + 0.2*Integer(mode);
end StandardPid;
