<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <pattern><rule context="item[1]"><assert id="C-1" test="xs:integer(name) gt 0">A number.</assert></rule></pattern>
</schema>
