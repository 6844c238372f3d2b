  model Plant $description
    extends Imported;
    Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a source "The load enters here" annotation(Placement(transformation(origin = {-100, 0}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_b sink "The condenser's wall" annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a ambient "The surroundings of the lines and the CC" annotation(Placement(transformation(origin = {0, 100}, extent = {{-10, -10}, {10, 10}})));
    $declarations
  protected
    PlantBlock signals$modifiers;
    constant Real lag(unit = "s") = $lag $why_lag;
    Real T_port(unit = "K", start = T_cc_start, fixed = true);
    Real Q_out(unit = "W", start = $load, fixed = true);
    Real Q_in(unit = "W", start = 0, fixed = true);
  equation
    signals.Q_evap = source.Q_flow;
    signals.T_sink = sink.T;
    signals.T_amb = ambient.T;
    signals.Q_cc = Q_cc;
    lag*der(T_port) = signals.$source - T_port;
    lag*der(Q_out) = $to_sink - Q_out;
    lag*der(Q_in) = $from_ambient - Q_in;
    source.T = T_port;
    sink.Q_flow = -Q_out;
    ambient.Q_flow = Q_in;
    $outputs
  end Plant;
