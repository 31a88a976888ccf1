<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <title>Orders</title>
  <let name="limit" value="1000"/>
  <pattern id="orders">
    <rule context="order">
      <let name="sum" value="sum(line/xs:decimal(@price))"/>
      <assert id="ORD-1" flag="fatal" test="@total = $sum">The total must be <value-of select="$sum"/>.</assert>
      <report id="ORD-2" flag="warning" test="$sum > $limit">An order this large needs approval.</report>
    </rule>
    <rule context="line">
      <assert id="ORD-3" flag="fatal" test="@item or note">A line needs an item or a note.</assert>
    </rule>
  </pattern>
</schema>
