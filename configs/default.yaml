# The default preset is the default of every key: see docs/configuration.md.
{}
