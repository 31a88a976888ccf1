<invoice>
  <buyer>Hawthorn Farm</buyer>
  <line>
    <item>Hazel stakes</item>
    <price>120.00</price>
  </line>
  <line>
    <item>Binders</item>
    <price>-30.00</price>
  </line>
  <total>150.00</total>
</invoice>
