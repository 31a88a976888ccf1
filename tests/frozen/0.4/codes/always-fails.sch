<schema xmlns="http://purl.oclc.org/dsdl/schematron">
  <pattern>
    <rule context="library"><assert test="not(../*)"/></rule>
  </pattern>
</schema>
