model Plant $description
  extends Internal.LoopIcon;
  $parameters
  parameter Modelica.Units.SI.ThermalResistance R_port(min = 1e-12) = $contact "Contact at the source's port, so that a mass on it keeps its own start value [assumed]" annotation(Dialog(tab = "Advanced", group = "Ports"));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a source(T(start = $T_port), Q_flow(start = $Q_evap)) "The load enters here" annotation(Placement(transformation(origin = {-100, 0}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_b sink(T(start = $T_sink), Q_flow(start = -$Q_evap)) "What the condenser sits on" annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a ambient(T(start = $T_amb)) "The surroundings of the lines and the CC; it may be left open" annotation(Placement(transformation(origin = {0, 100}, extent = {{-10, -10}, {10, 10}})));
  $heater
  $outputs
protected
  constant Modelica.Units.SI.ThermalConductance G_open = 1e-7 "Gives an open ambient port a temperature in any case";
  final parameter Real p[$parameter_count] = $p;
  final parameter Real k[$constant_count] = Internal.constants(p);
  final parameter Real u_start[4](each fixed = false, start = {$Q_evap, $T_sink, $T_amb, $Q_cc});
  final parameter Real x_start[$state_count](each fixed = false, start = $x_start);
  Modelica.Units.SI.HeatFlowRate Q_evap(start = $Q_evap) = source.Q_flow;
  Modelica.Units.SI.Temperature T_sink(start = $T_sink) = sink.T;
  Modelica.Units.SI.Temperature T_amb(start = $T_amb) = ambient.T;
  $hidden
initial equation
  u_start = {Q_evap, T_sink, T_amb, Q_cc};
  x_start = Internal.start(p, u_start);
  T_cc = T_cc_start;
  $initial
equation
  source.T = $source + R_port*Q_evap;
  sink.Q_flow = -Q_sink;
  ambient.Q_flow = Q_amb + G_open*(T_amb - $T_amb);
  $equations
  annotation(
    defaultComponentName = "plant",
    Icon(graphics = {
      $labels
      Text(extent = {{-97, 67}, {-45, 53}}, textString = "Q_cc", horizontalAlignment = TextAlignment.Left)}),
    Documentation(info = "<html>
<p>A loop heat pipe, from the same equations as the FMU of this build. It needs nothing but the Modelica Standard Library.</p>
<p>The load enters at <code>source</code>, and leaves at <code>sink</code>. A heater on the compensation chamber (CC),
<code>Q_cc</code>, sets the temperature at which the loop boils. A mass may sit on any port, directly or behind a strap. With
<code>ambient</code> left open, the loop is in an enclosure that takes no heat.</p>
<p>The CC starts at <code>T_cc_start</code>, and all else at rest for what the network gives it then. Heat may flow backward at
the source, except in the four-state model, which stops without a load.</p>
<p>A default that is a formula follows your modifiers. Each parameter's text ends with where its value comes from.</p>
</html>"));
end Plant;
