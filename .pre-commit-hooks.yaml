# The hooks run the `pleach` that is installed. To have pre-commit install it instead, give each
# hook `language: python`, and the wheel in `additional_dependencies`: see docs/install.md.
- id: pleach-check
  name: pleach check
  description: Find dead paths and other mistakes in Pleach, XSLT and Schematron files.
  entry: pleach check --strict
  language: system
  files: (?i)\.(pleach|xslt?|sch|dtd|mod|ent|xsd|rng|rnc|xml|py|java|cs|[cm]?[jt]sx?)$|(^|/)pleach(\.toml|-baseline\.txt)$
  # A changed schema or module can break files that did not change.
  pass_filenames: false
- id: pleach-fmt
  name: pleach fmt
  description: Format Pleach files.
  entry: pleach fmt
  language: system
  files: \.pleach$
