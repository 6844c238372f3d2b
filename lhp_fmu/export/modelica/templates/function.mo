function $name $description
  extends Modelica.Icons.Function;
  $inputs
  output Real y[$size];
protected
  $variables
algorithm
  $statements
  annotation(Inline = false);
end $name;
