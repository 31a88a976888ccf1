<schema xmlns="http://purl.oclc.org/dsdl/schematron">
  <pattern>
    <rule context="item"><assert test="prise">An item has a price.</assert></rule>
  </pattern>
</schema>
