<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <let name="most" value="10"/>
  <phase id="prices"><active pattern="cheap"/></phase>
  <pattern id="cheap">
    <rule context="item">
      <assert id="P-1" flag="fatal" role="price" test="number(price) le number($most)">Too dear.</assert>
    </rule>
  </pattern>
</schema>
