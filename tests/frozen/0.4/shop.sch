<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <pattern>
    <rule context="item">
      <assert id="P-1" test="name != 'Tea'" diagnostics="which">No tea.</assert>
      <report id="P-2" flag="warning" test="name = 'Jam'">There is jam.</report>
    </rule>
  </pattern>
  <diagnostics><diagnostic id="which">It costs <value-of select="price"/>.</diagnostic></diagnostics>
</schema>
