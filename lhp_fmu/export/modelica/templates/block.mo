model $name $description
  extends Imported;
  extends Internal.$icon;
  $declarations
protected
  $hidden
equation
  $equations
  annotation(Icon(graphics = {
    $labels
    Text(extent = {{-40, 95}, {40, 75}}, textString = "FMU")}));
end $name;
