block $name $description
  extends Internal.LawIcon;
  $parameters
  $connectors
protected
  final parameter Real p[$parameter_count] = Internal.${name}_check($p);
  Real y[$size] = Internal.${name}_law(p, $u, $x);
  $states
initial equation
  $x = Internal.${name}_start(p, $u);
equation
  $rates
  Q_cc = y[1];
  saturated = y[$z_low] > 0 or y[$z_high] > 0;
  $checks
  annotation(
    defaultComponentName = "controller",
    Icon(coordinateSystem(initialScale = 0.2), graphics = {
      $icon}),
    Documentation(info = "<html><p>A continuous controller, which causes no event but at the heater's limits. All signals are in SI units,
with temperatures in kelvin.</p>
<p>Connect each input to the pin of the <a href=\"modelica://$package.Plant\">plant</a> with the same label.</p></html>"));
end $name;
