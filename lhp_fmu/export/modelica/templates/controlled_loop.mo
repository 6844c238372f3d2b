model ControlledLoop "The plant under a continuous PI controller, with its three heat ports"
  extends Internal.LoopIcon;
  parameter Modelica.Units.SI.Temperature T_set = $T_set "Set point of the CC" annotation(Dialog(group = "Controller"));
  parameter Modelica.Units.SI.ThermalConductance gain = $gain "Proportional gain" annotation(Dialog(group = "Controller"));
  parameter Modelica.Units.SI.Time integral_time = $integral_time "Integral time" annotation(Dialog(group = "Controller"));
  parameter Modelica.Units.SI.Power Q_cc_min = $Q_cc_min "Lowest heater power" annotation(Dialog(group = "Heater"));
  parameter Modelica.Units.SI.Power Q_cc_max = $Q_cc_max "Highest heater power" annotation(Dialog(group = "Heater"));
  parameter Modelica.Units.SI.Power Q_cc_start = $Q_cc "Heater power at the start" annotation(Dialog(group = "Heater"));
  parameter LoopData data "The parameters of the loop" annotation(choicesAllMatching = true, Dialog(group = "Loop"));
  $choice
  Plant plant(data = data, T_cc_start = T_set$radiator) annotation(Placement(transformation(origin = {10, 0}, extent = {{-20, -20}, {20, 20}})));
  Modelica.Blocks.Sources.Constant setPoint(k = T_set) annotation(Placement(transformation(origin = {-80, 60}, extent = {{-10, -10}, {10, 10}})));
  Controllers.ContinuousPI controller(gain = gain, integral_time = integral_time, setpoint_weight = 1, derivative_time = 0, Q_cc_min = Q_cc_min, Q_cc_max = Q_cc_max, Q_cc_start = Q_cc_start) annotation(Placement(transformation(origin = {-46, 55}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a source "The load enters here" annotation(Placement(transformation(origin = {-100, 0}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_b sink "What the condenser sits on, or the surroundings of a radiator that is inside" annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a ambient "The surroundings of the lines and the CC; it may be left open" annotation(Placement(transformation(origin = {0, 100}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Blocks.Interfaces.RealOutput T_cc(unit = "K", displayUnit = "degC") = plant.T_cc "Temperature of the CC" annotation(Placement(transformation(origin = {110, 40}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Blocks.Interfaces.RealOutput Q_cc(unit = "W") = plant.Q_cc "Heater power" annotation(Placement(transformation(origin = {110, -40}, extent = {{-10, -10}, {10, 10}})));
equation
  connect(source, plant.source) annotation(Line(points = {{-100, 0}, {-10, 0}}, color = {191, 0, 0}));
  connect(plant.sink, sink) annotation(Line(points = {{10, -20}, {10, -100}, {0, -100}}, color = {191, 0, 0}));
  connect(plant.ambient, ambient) annotation(Line(points = {{10, 20}, {10, 100}, {0, 100}}, color = {191, 0, 0}));
  connect(setPoint.y, controller.T_set) annotation(Line(points = {{-69, 60}, {-57, 60}}, color = {0, 0, 127}));
  connect(plant.$sensor, controller.T_cc) annotation(Line(points = {{32, $sensor_height}, {44, $sensor_height}, {44, 38}, {-63, 38}, {-63, 50}, {-57, 50}}, color = {0, 0, 127}));
  connect(controller.Q_cc, plant.Q_cc) annotation(Line(points = {{-35, 60}, {-26, 60}, {-26, 12.4}, {-12, 12.4}}, color = {0, 0, 127}));
  annotation(
    defaultComponentName = "lhp",
    Icon(coordinateSystem(initialScale = 0.2), graphics = {
      $cold_side
      Rectangle(extent = {{-96, 76}, {-70, 48}}, lineColor = {0, 0, 127}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-95, 73}, {-71, 51}}, textString = "PI", textColor = {0, 0, 127}),
      Line(points = {{-70, 62}, {-66, 62}}, color = {0, 0, 127}),
      Text(extent = {{32, 48}, {97, 32}}, textString = "T_cc", horizontalAlignment = TextAlignment.Right),
      Text(extent = {{32, -32}, {97, -48}}, textString = "Q_cc", horizontalAlignment = TextAlignment.Right)}),
    Documentation(info = "<html><p>A <a href=\"modelica://$package.Plant\">Plant</a> whose compensation chamber (CC) is held at
<code>T_set</code> by a PI controller with anti-windup. The default gains are cautious ones, derived from the CC's heat capacity and lags.
They are not the gains of <code>lhp-fmu tune</code>, which <a href=\"modelica://$package.Controllers\">Controllers</a> has.</p>
<p>See <a href=\"modelica://$package.UsersGuide.ColdSide\">The cold side</a> for what to connect to <code>sink</code>.</p></html>"));
end ControlledLoop;
