<schema xmlns="http://purl.oclc.org/dsdl/schematron">
  <pattern>
    <rule context="shelf"><assert test="/library/shelf/book"/></rule>
  </pattern>
</schema>
