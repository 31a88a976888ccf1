<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <pattern>
    <rule context="invoice">
      <let name="sum" value="sum(line/price)"/>
      <assert test="total = $sum">The total must be <value-of select="$sum"/>.</assert>
    </rule>
    <rule context="line">
      <assert test="not(prize &lt; 0)">A price must not be negative.</assert>
    </rule>
  </pattern>
</schema>
