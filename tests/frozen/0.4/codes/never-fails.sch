<schema xmlns="http://purl.oclc.org/dsdl/schematron">
  <pattern>
    <rule context="shelf"><assert test="not(loan)"/></rule>
  </pattern>
</schema>
