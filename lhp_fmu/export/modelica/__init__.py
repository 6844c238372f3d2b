"""The folder for OpenModelica: a package, a script, and FMUs in the form that its importer needs."""
