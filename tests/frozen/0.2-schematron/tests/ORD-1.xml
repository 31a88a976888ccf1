<testSet xmlns="http://difi.no/xsd/vefa/validator/1.0">
  <test>
    <assert><success>ORD-1</success></assert>
    <order xmlns="" total="3"><line price="1"/><line price="2"/></order>
  </test>
  <test>
    <assert><error>ORD-1</error></assert>
    <order xmlns="" total="4"><line price="1"/><line price="2"/></order>
  </test>
</testSet>
