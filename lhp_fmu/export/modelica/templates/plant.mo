model Plant $description
  extends Internal.LoopIcon;
  import $package.Internal.builtWith;
  parameter LoopData data "The defaults of all parameters below" annotation(choicesAllMatching = true, Dialog(group = "Loop"));
  $choices
  $parameters
  parameter Modelica.Units.SI.ThermalResistance R_port(min = 1e-12) = $contact "Contact at the source's port, so that a mass on it keeps its own start value [assumed]" annotation(Dialog(tab = "Advanced", group = "Ports"));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a source "The load enters here" annotation(Placement(transformation(origin = {-100, 0}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_b sink "What the condenser sits on, or the surroundings of a radiator that is inside" annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a ambient "The surroundings of the lines and the CC; it may be left open" annotation(Placement(transformation(origin = {0, 100}, extent = {{-10, -10}, {10, 10}})));
  $connectors
protected
  constant Modelica.Units.SI.ThermalConductance G_open = 1e-7 "Gives an open ambient port a temperature in any case";
  final parameter Real p[$parameter_count] = $p;
  final parameter Real u_start[$input_count](each fixed = false, start = $u_start);
  Real T_port(unit = "K") = sink.T;
  Modelica.Units.SI.HeatFlowRate Q_evap_guess(start = $Q_evap) = Q_evap;
  $hidden
initial equation
  u_start = $u;
  $initial
equation
  Q_evap = source.Q_flow;
  T_amb = ambient.T;
  source.T = $source + R_port*Q_evap;
  sink.Q_flow = -Q_sink;
  ambient.Q_flow = Q_amb + G_open*(T_amb - $T_amb);
  $equations
  annotation(
    defaultComponentName = "plant",
    Icon(coordinateSystem(initialScale = 0.2), graphics = {
      $icon
      Line(points = {{-100, 62}, {-88, 62}, {-84, 70}, {-79, 54}, {-74, 70}, {-70, 62}, {-66, 62}}, color = {191, 0, 0}, thickness = 0.5),
      Text(extent = {{-97, 92}, {-52, 76}}, textString = "Q_cc", horizontalAlignment = TextAlignment.Left)}),
    Documentation(info = "<html>
<p>A loop heat pipe, from the same equations as the FMU of this build. The <a href=\"modelica://$package.UsersGuide\">user's guide</a>
has a picture of it.</p>
<p>The load enters at <code>source</code>, and leaves at <code>sink</code>. The heater on the compensation chamber (CC),
<code>Q_cc</code>, sets the operating temperature. A mass may sit on any port, directly or behind a strap. With
<code>ambient</code> left open, the loop is in an enclosure that takes no heat. Before you connect <code>sink</code>, read
<a href=\"modelica://$package.UsersGuide.ColdSide\">The cold side</a>.</p>
<p>Connect the pins on the right to the controller's inputs of the same label. No real sensor gives <code>eta</code>, <code>V_cc_l</code>
or <code>mdot_l</code>. If the plant has a lagging sensor, the pin <code>T_cc</code> is its reading, <code>T_cc_sensor</code>. All other
outputs of the FMU are connectors without a pin. To use one in a diagram, take a
<a href=\"modelica://Modelica.Blocks.Sources.RealExpression\">RealExpression</a> such as <code>y = plant.Q_wick</code>.</p>
<p>Each parameter defaults to its entry in the record <a href=\"modelica://$package.LoopData\">data</a>, and you may change either.
The dialog shows that default as <code>builtWith(value of this build, entry)</code>.
A default that is a formula follows both kinds of change.</p>
</html>"));
end Plant;
