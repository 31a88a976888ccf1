<testSet xmlns="http://difi.no/xsd/vefa/validator/1.0">
  <test>
    <assert><error>P-1</error></assert>
    <shop xmlns=""><item><name>Egg</name><price>11</price></item></shop>
  </test>
</testSet>
