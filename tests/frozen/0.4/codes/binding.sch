<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="stx">
  <pattern><rule context="book"><assert test="titel">A book has a title.</assert></rule></pattern>
</schema>
