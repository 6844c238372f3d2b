  model $name $description
    extends Imported;
    $declarations
  protected
    $hidden
  equation
    $equations
  end $name;
