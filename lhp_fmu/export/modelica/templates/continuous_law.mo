block $name $description
  extends Internal.LawIcon;
  $parameters
  $connectors
protected
  final parameter Real p[$parameter_count] = Internal.${name}_check($p);
  Modelica.Units.SI.Temperature T_set_limited "The set point behind T_set_rate";
  Real y[$size] = Internal.${name}_law(p, $u, {T_set_limited});
initial equation
  {T_set_limited} = Internal.${name}_start(p, $u);
equation
  der(T_set_limited) = y[$rate];
  Q_cc = y[1];
  saturated = y[$z_low] > 0 or y[$z_high] > 0;
  $checks
  annotation(
    defaultComponentName = "controller",
    Icon(graphics = {
      $labels
      Text(extent = {{-40, 15}, {40, -15}}, textString = "$name")}),
    Documentation(info = "<html><p>The paper's continuous law, from the same equations as its FMU. It reads states of the plant that no
sensor gives. All signals are in SI, with temperatures in kelvin.</p></html>"));
end $name;
